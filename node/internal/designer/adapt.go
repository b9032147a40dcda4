package designer

import (
	"cmp"
	"encoding/json"
	"math"

	"drinc/control"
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
	fallback    *baseline            // for a certificate whose noise cannot be compared

	costs               []float64 // of the newest steps that have one
	distance, costRatio float64
	drifted             bool

	fresh    int // newest steps that count: all since the last swap or setback, or since the noise changed
	unseen   int // steps since the last look
	wait     int // steps until a design may be tried
	setbacks int // designs in a row that failed, were rolled back or did not end a drift
}

func (a *adapter) count(steps int, cost float64, window int) {
	if cost > 0 {
		a.costs = append(a.costs[max(0, len(a.costs)+1-window):], cost)
	}
	a.fresh, a.unseen, a.wait = a.fresh+steps, a.unseen+steps, max(0, a.wait-steps)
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

func (c *Core) window() int { return min(c.config.Designer.AdaptWindow, c.config.Designer.Capacity) }

// ControllerStatus notes what the controller runs.
func (c *Core) ControllerStatus(status *msgs.ControllerStatus) {
	a := &c.adapter
	known := a.active != ""
	if known && status.Rollbacks > a.rollbacks {
		a.postpone(0, c.window()) // not straight back to what was just taken off
	}
	a.rollbacks = status.Rollbacks
	if status.Active == a.active {
		return
	}
	a.active, a.certificate, a.fallback = status.Active, nil, nil
	if certificate := new(control.Certificate); json.Unmarshal([]byte(status.Details), certificate) == nil {
		a.certificate, a.settling = certificate, cmp.Or(int(status.SettlingSteps), certificate.Horizon)
	}
	if known {
		a.restart()
	}
}

// Adapt compares the noise with the certificate when that is due, and returns a
// job if one should start. Its response must be given to Finish.
func (c *Core) Adapt() (job *Job, why string) {
	a, window := &c.adapter, c.window()
	if a.active == "" || a.fresh < window {
		return nil, ""
	}
	if a.certificate != nil && a.unseen >= window/looksPerWindow {
		c.look(window)
	}
	switch {
	case !c.config.Designer.Adapt || c.job != nil || a.wait > 0 || a.fresh < window:
		return nil, ""
	case a.active == msgs.LQG:
		why = "enough is recorded"
	case a.drifted:
		why = "the noise has drifted"
	default:
		return nil, ""
	}
	c.job, c.progress = &Job{config: c.config, rows: c.record.Rows().Last(a.fresh), automatic: true}, "starting"
	return c.job, why
}

// look compares the newest window of noise with the baseline.
func (c *Core) look(window int) {
	a := &c.adapter
	a.unseen = 0
	noise, base := c.recentNoise(window)
	if base == nil {
		return
	}
	a.distance = base.distance(noise) * float64(a.settling+1)
	// The cost shows what the moments miss, such as gusts that last longer.
	costly := false
	if len(a.costs) >= window/2 && a.certificate.CostBound > 0 {
		a.costRatio, costly = compareCost(a.costs, a.certificate.CostBound)
	}
	was := a.drifted
	a.drifted = costly || a.distance > a.certificate.Radius
	switch {
	case a.drifted && !was:
		// A change stands out only once it fills a quarter of the window. Keep that
		// quarter and record the rest anew, so that the design sees no stale noise.
		a.fresh = window / 4
	case !a.drifted && a.fresh > 2*window:
		a.setbacks = 0
	}
}

// recentNoise returns the newest window of noise and what to compare it with, or nil.
func (c *Core) recentNoise(window int) ([][]float64, *baseline) {
	a, problem := &c.adapter, c.config.Problem
	rows := c.record.Rows().Last(window)
	problem.Record = Log(rows, !a.certificate.Observer && hasStates(rows))
	runs, observer, err := problem.Noise()
	n, _, p := problem.Plant.Dims()
	noise := byChannel(runs, n+p)
	if err != nil || len(noise[0]) < max(window/2, batches) {
		return nil, nil
	}
	if base := certifiedBaseline(a.certificate, n+p); base != nil && observer == a.certificate.Observer {
		return noise, base
	}
	// An observer's residuals are not the true noise, so the first window stands in.
	if a.fallback == nil {
		a.fallback = measuredBaseline(noise)
	}
	return noise, a.fallback
}
