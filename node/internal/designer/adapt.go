package designer

import (
	"cmp"
	"encoding/json"
	"math"

	"drinc/control"
	"drinc/design"
	"drinc/msgs"
)

const (
	// looksPerWindow is how often the noise is compared while a window passes.
	looksPerWindow = 4
	// maxBackoff caps the doubling of the wait after a setback.
	maxBackoff = 5
)

// An adapter follows the noise, and says when to design without being asked. It
// counts time in recorded steps.
type adapter struct {
	active      string // what the controller runs; empty until it has said
	rollbacks   uint64
	certificate *control.Certificate // of active; nil under LQG
	settling    int                  // steps for which the loop of active remembers the noise
	made        *made                // active, if this designer made it
	fallback    *baseline            // for a certificate whose noise cannot be compared
	colour      *colour              // of the noise before any change of the robot

	costs               []float64 // of the newest steps that have one
	distance, costRatio float64
	drifted             bool
	changed             string // how the robot differs from the one that active is for
	refused             string // why a design asked for probing, until one is loaded

	fresh    int // newest steps that count: all since the last swap or setback, or since the noise changed
	unseen   int // steps since the last look
	wait     int // steps until a design may be tried
	setbacks int // designs in a row that failed, were rolled back or did not end a drift

	stopped bool // the last tuning was cancelled or lost its probe, so only a goal may probe again
}

func (a *adapter) count(steps int, cost float64, window int) {
	if cost > 0 {
		a.costs = append(a.costs[max(0, len(a.costs)+1-window):], cost)
	}
	a.fresh, a.unseen, a.wait = a.fresh+steps, a.unseen+steps, max(0, a.wait-steps)
}

// knowsPlant is false for a design that may be for a fitted model, and was made elsewhere.
func (a *adapter) knowsPlant() bool {
	return a.made != nil || a.certificate.ModelError == nil || !a.certificate.ModelError.Probed
}

// restart disregards the steps so far.
func (a *adapter) restart() {
	a.fresh, a.unseen, a.costs = 0, 0, nil
	a.distance, a.costRatio, a.drifted = math.NaN(), math.NaN(), false
}

// postpone waits for the steps that a design lacked, or else ever longer.
func (a *adapter) postpone(moreSteps, window int) {
	if a.wait = moreSteps; moreSteps == 0 {
		a.fresh, a.wait = 0, window<<a.setbacks // a bad sample must not spoil the next try too
		a.setbacks = min(a.setbacks+1, maxBackoff)
	}
}

// tuned notes the end of a tuning, so that the adaptation does not do at once what has just failed or been stopped.
func (a *adapter) tuned(result *msgs.TuneResult, automatic bool, window int) {
	a.stopped = result.Status == string(design.Cancelled) || result.Status == msgs.TuneProbeStopped
	switch {
	case result.Success || result.Status == msgs.TuneBackedOut: // a rollback is a setback by itself
	case automatic:
		a.postpone(0, window)
	default:
		a.wait = max(a.wait, window)
	}
}

func (c *Core) window() int { return min(c.config.Designer.AdaptWindow, c.config.Designer.Capacity) }

// follow starts anew when the controller runs something else.
func (c *Core) follow(status *msgs.ControllerStatus) {
	a := &c.adapter
	known := a.active != ""
	if known && status.Rollbacks > a.rollbacks {
		a.postpone(0, c.window()) // not straight back to what was just taken off
	}
	a.rollbacks = status.Rollbacks
	if status.Active == a.active {
		return
	}
	a.active, a.certificate, a.made, a.fallback, a.colour = status.Active, nil, nil, nil, nil
	a.changed, a.refused = "", ""
	if certificate := new(control.Certificate); json.Unmarshal([]byte(status.Details), certificate) == nil {
		a.certificate, a.settling = certificate, cmp.Or(int(status.SettlingSteps), certificate.Horizon)
		c.recognise()
	}
	if known {
		a.restart()
	}
}

// recognise looks for the running design among those that this designer has made.
func (c *Core) recognise() {
	if a := &c.adapter; a.certificate != nil {
		if a.made = c.memory.recall(a.certificate); a.made != nil {
			a.colour = a.made.Colour
		}
	}
}

// fitsModel reports whether a design may fit the model, and so can gain from a probe.
func (c *Core) fitsModel() bool { return !c.config.Problem.ExactModel && c.config.Problem.Horizon == 0 }

// probingNeeded says why no design can be made without probing, or nothing.
func (c *Core) probingNeeded() string {
	switch a := &c.adapter; {
	case !c.fitsModel():
		return ""
	case a.changed != "":
		return "the robot has changed: " + a.changed
	case a.drifted && !a.knowsPlant():
		return "the noise has drifted, and the running design's fitted model is not known here, as it was made elsewhere"
	}
	return c.adapter.refused
}

// Adapt compares the noise and the robot with the certificate when that is due, and says why if a design
// is to start. That is either a job, whose response must be given to Finish, or a tuning, which uses Unasked.
func (c *Core) Adapt() (job *Job, why string) {
	a, window := &c.adapter, c.window()
	if a.active == "" || a.fresh < window || c.config.NoModel {
		return nil, ""
	}
	if a.certificate != nil && a.unseen >= window/looksPerWindow && c.tuning == nil {
		c.look(window)
	}
	if !c.config.Designer.Adapt || c.busy() != "" || a.wait > 0 || a.fresh < window {
		return nil, ""
	}
	needed := c.probingNeeded()
	switch {
	case c.config.Designer.AdaptProbes && !a.stopped && !c.listening() && c.fitsModel() && (needed != "" || a.active == msgs.LQG):
		c.startTuning(&tuning{out: c.Unasked, automatic: true})
		return nil, cmp.Or(needed, "enough is recorded")
	case needed != "" && needed != a.refused:
		return nil, "" // its certificate would be about another robot
	case a.active == msgs.LQG:
		why = "enough is recorded"
	case a.drifted:
		why = "the noise has drifted"
	default:
		return nil, ""
	}
	return c.start(&Job{config: c.config, rows: c.record.Rows().Last(a.fresh), automatic: true}), why
}

// look compares the newest window with what the running design was made for.
func (c *Core) look(window int) {
	a, problem := &c.adapter, c.config.Problem
	a.unseen = 0
	rows := c.record.Rows().Last(window)
	problem.Record = Log(rows, !a.certificate.Observer && hasStates(rows))
	if a.made != nil {
		var err error
		if problem, err = problem.For(a.made.controller); err != nil {
			return
		}
	}
	noise, base := c.recentNoise(problem, window)
	if base == nil {
		return
	}
	a.distance = base.distance(noise) * float64(a.settling+1)
	// The cost shows what the moments miss, such as gusts that last longer.
	costly := false
	if len(a.costs) >= window/2 && a.certificate.CostBound > 0 {
		a.costRatio, costly = compareCost(a.costs, a.certificate.CostBound)
	}
	wasDrifted, wasChanged := a.drifted, a.changed != ""
	a.drifted, a.changed = costly || a.distance > a.certificate.Radius, c.robotChange(problem, window)
	switch {
	case a.changed != "" && !wasChanged:
		a.fresh, c.alike = 0, 0
	case a.drifted && !wasDrifted:
		// A change stands out only once it fills a quarter of the window. Keep that
		// quarter and record the rest anew, so that the design sees no stale noise.
		a.fresh = window / 4
	case !a.drifted && a.changed == "" && a.fresh > 2*window:
		a.setbacks, a.refused = 0, ""
	}
}

// robotChange says how the robot of the problem's record differs from the running design's, or nothing.
func (c *Core) robotChange(problem design.Problem, window int) string {
	a := &c.adapter
	r, ok := residualsOf(problem, window/2)
	if !ok {
		return a.changed
	}
	if !a.colour.suits(r.noise.Cols) {
		a.colour = newColour(r.noise) // the first window stands in
		return ""
	}
	return describeChange(a.colour.blameCommands(r), a.certificate.ModelError, problem.Plant.Period,
		func(j int) string { return c.config.Commands[j].Name })
}

// recentNoise returns the problem's noise and what to compare it with, or nil.
func (c *Core) recentNoise(problem design.Problem, window int) ([][]float64, *baseline) {
	a := &c.adapter
	runs, observer, err := problem.Noise()
	n, _, p := problem.Plant.Dims()
	noise := byChannel(runs, n+p)
	if err != nil || len(noise[0]) < max(window/2, batches) {
		return nil, nil
	}
	if base := certifiedBaseline(a.certificate, n+p); base != nil && observer == a.certificate.Observer && a.knowsPlant() {
		return noise, base
	}
	// An observer's residuals are not the true noise, so the first window stands in.
	if a.fallback == nil {
		a.fallback = measuredBaseline(noise)
	}
	return noise, a.fallback
}
