package controller

import (
	"encoding/json"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"drinc/control"
	"drinc/design"
	"drinc/internal/lti"
	"drinc/msgs"
	"drinc/node/internal/wire"
)

// A Design is a controller that has passed the node's own checks. Where one is
// expected, nil stands for the start-up LQG.
type Design struct {
	id      string
	text    []byte // its file
	details string // its certificate, for the status
	*control.Controller

	filter *control.Filter
	// observer estimates x as the certificate understands it, to judge the cost by.
	observer *control.LQG
}

// Accept checks the text of a controller file against the node's own problem,
// and readies it to run. It is slow, and may be called from any goroutine.
func Accept(problem design.Problem, text []byte) (*Design, error) {
	c, err := control.Parse(text)
	if err != nil {
		return nil, err
	}
	if err := problem.Plant.Match(c.Plant); err != nil {
		return nil, fmt.Errorf("it is for another plant: its %w", err)
	}
	d := &Design{Controller: c}
	if d.filter, err = control.NewFilter(c, problem.Weights); err != nil {
		return nil, err
	}
	if err := d.checkOffset(&problem); err != nil {
		return nil, err
	}
	required, err := problem.RequiredMargin()
	if err != nil {
		return nil, err
	}
	margin := c.Margin(problem.Weights)
	if !margin.Meets(required) {
		return nil, fmt.Errorf("its disk margin is %v, but this controller's design.disk_margin asks for %v", margin, required)
	}
	if !margin.Meets(c.Certificate.DiskMargin) {
		c.Certificate.DiskMargin = margin // the status must not repeat a claim that is known to be false
	}
	if d.observer, err = observerFor(problem, c.Certificate); err != nil {
		return nil, err
	}
	if d.text, err = c.Marshal(); err != nil {
		return nil, err
	}
	brief := c.Certificate
	brief.Tails, brief.Support = nil, control.Support{}
	details, err := json.Marshal(brief)
	d.id, d.details = wire.ID(d.text), string(details)
	return d, err
}

// checkOffset bounds the offset, which an integrator lets be an equilibrium at any size.
// What does not cancel the response to the noise is paid for in the certified cost.
func (d *Design) checkOffset(problem *design.Problem) error {
	const ample = 10
	n, _, p := d.Plant.Dims()
	system := lti.Plant(d.Plant).System(d.Weights)
	allowed := math.Sqrt(max(0, d.Certificate.Objective))
	for k := range d.Horizon() + 1 {
		tap := system.Tap(d.Phi, k)
		_, cols := tap.Dims()
		for channel := range n + p {
			column := channel
			if channel >= n {
				column += cols - n - p // past the delay states, which have no noise
			}
			allowed += noiseLevel(problem, d, channel) * math.Sqrt(max(0, quadratic(system.Weights, mat.Col(nil, column, tap))))
		}
	}
	if cost := quadratic(system.Weights, d.Offset); !(cost <= ample*ample*allowed*allowed) {
		return fmt.Errorf("its offset is too large: that alone costs %.3g a step, against a certified %.3g", cost, d.Certificate.Objective)
	}
	return nil
}

// noiseLevel is the best guess at the size of one channel of [w; v] while d runs.
func noiseLevel(problem *design.Problem, d *Design, channel int) float64 {
	switch {
	case d != nil && len(d.Certificate.NoiseRMS) > channel:
		return d.Certificate.NoiseRMS[channel]
	case problem.Guess != nil:
		return problem.Guess[channel]
	case problem.Scale != nil:
		return problem.Scale[channel]
	}
	return 1
}

// observerFor is tuned to the recorded noise if the certificate speaks of the true
// state: a mistuned one would add noise of its own to the cost.
func observerFor(problem design.Problem, c control.Certificate) (*control.LQG, error) {
	if n, _, p := problem.Plant.Dims(); !c.Observer && len(c.NoiseRMS) == n+p {
		if observer, err := control.NewLQG(problem.Plant, problem.Weights, lti.Variances(c.NoiseRMS)); err == nil {
			return observer, nil
		}
	}
	return problem.StartUp()
}

// ID returns the name under which the status shows the design.
func (d *Design) ID() string {
	if d == nil {
		return msgs.LQG
	}
	return d.id
}

// Text returns the design's controller file, or nil for LQG.
func (d *Design) Text() []byte {
	if d == nil {
		return nil
	}
	return d.text
}

// costBound is the certified cost of a step, or 0 if the file claims none.
func (d *Design) costBound() float64 {
	if c := d.Certificate; c.CostBound > 0 {
		return min(c.CostBound, c.Objective)
	}
	return d.Certificate.Objective
}
