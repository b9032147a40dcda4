package controller

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"drinc/msgs"
)

// StartOn sets the design to begin with, and the one that a rollback returns to.
// Neither is stored.
func (c *Core) StartOn(current, previous *Design, reason string) {
	if previous.ID() == current.ID() {
		previous = nil // a rollback was cut short between its two files
	}
	c.run(current, previous, reason)
}

// Load fades to a design and puts it on probation.
func (c *Core) Load(d *Design) {
	running := c.blend.lead().design
	if running.ID() == d.ID() {
		// A repeated request must not push the way back out of reach.
		c.out.Store(running, c.blend.standby)
		return
	}
	c.run(d, running, "loaded on request")
	c.counts.swaps++
	c.out.Store(d, running)
	c.out.Event(false, fmt.Sprintf("swapped from %s to %s", running.ID(), d.ID()))
}

// Rollback fades to the design before the running one, and from there to LQG. It
// returns a sentence that says what it did.
func (c *Core) Rollback() (string, error) {
	if c.blend.lead().design == nil {
		return "", errors.New("there is nothing to roll back to: the start-up LQG is running")
	}
	return c.rollBack(false, "on request"), nil
}

func (c *Core) rollBack(warning bool, why string) string {
	back := c.blend.standby
	c.run(back, nil, fmt.Sprintf("rolled back from %s to %s %s", c.blend.lead().design.ID(), back.ID(), why))
	c.counts.rollbacks++
	c.out.Store(back, nil)
	c.out.Event(warning, c.reason)
	return c.reason
}

func (c *Core) run(d, previous *Design, reason string) {
	if d != nil {
		d.compare(&c.config.Problem) // limits.risk may have been set since it was accepted
	}
	c.blend.fadeTo(d, previous)
	if c.state != msgs.Running {
		c.blend.restart(nil)
	}
	c.reason = reason
	c.counts.disturb()
	c.watch(d)
}

// watch starts the rollback monitor and the audit on a design. Their blocks are long
// enough for one push to be over within two of them.
func (c *Core) watch(d *Design) {
	block, probation := c.spans.block, 0
	if d != nil {
		if block = max(block, d.settling/2); !d.Proven {
			probation = c.config.Controller.Probation
		}
	}
	c.monitor.begin(block, probation)
	c.audit.begin(d, max(block, c.spans.audit))
	if d != nil && c.counts.clampedWithin(uint64(c.spans.block)) {
		c.monitor.fault() // the saturation is inherited
	}
}

// assess shows the step to the rollback monitor, and rolls back if it says so. It returns the
// step's cost, or 0 if the running design does not answer for it.
func (c *Core) assess(clamped bool) float64 {
	if clamped {
		c.monitor.clamp()
	}
	lead := c.blend.lead()
	if lead.share < 1 {
		c.counts.disturb()
		return 0
	}
	bound, factor := 0.0, c.config.Controller.RollbackFactor
	if lead.design != nil {
		bound = lead.design.costBound()
	}
	cost, toGo := c.cost()
	onProbation := c.monitor.left > 0
	excused := c.monitor.grace > 0 || c.monitor.settling
	if c.monitor.add(cost, toGo, factor*bound) {
		c.rollBack(true, fmt.Sprintf("because its cost was %.3g a step against a certified %.3g", c.monitor.mean, bound))
	} else if onProbation && c.monitor.left == 0 {
		lead.design.Proven = true
		c.out.Store(lead.design, c.blend.standby)
	}
	if excused {
		return 0
	}
	return cost
}

// cost estimates the step's cost, measured from the setpoint, and what the whole LQR
// transient from here to there would cost. The estimate's own error costs what the certificate says.
func (c *Core) cost() (cost, toGo float64) {
	weights, unseen := c.config.Problem.Weights, 0.0
	if d := c.blend.lead().design; d != nil {
		weights, unseen = d.Weights, d.Certificate.EstimationCost
	}
	z := append(append(c.scratch[:0], c.x...), c.u...)
	floats.Sub(z, c.blend.target.moving)
	return quadratic(weights, z) + unseen, quadratic(c.blend.target.value, z[:len(c.x)])
}

func quadratic(form mat.Matrix, z []float64) (sum float64) {
	for i := range z {
		for j := range z {
			sum += z[i] * form.At(i, j) * z[j]
		}
	}
	return sum
}
