package controller

import (
	"math"
	"time"

	"gonum.org/v1/gonum/floats"

	"drinc/internal/signals"
	"drinc/msgs"
)

const (
	// maxBridge is the longest gap, in steps, after which a prediction beats a fresh start.
	maxBridge = 50
	// A first measurement this many standard deviations out is no noise: the plant is elsewhere.
	farOut = 4
)

// step turns one period's measurements into a command.
func (c *Core) step(step signals.Step) {
	if step.Rewound {
		c.recorder.flush(true)
		c.forget()
	}
	jumped := c.deviations.Convert(step.Y)
	gapTooLong := step.Missed > maxBridge || time.Duration(step.Missed)*c.period > c.timeout()
	c.remember(step)
	if stale := c.stalest(); c.expired(stale) {
		c.stepBlind(stale, step.Rewound)
		return
	}
	c.unprompted = false

	if step.Crowded {
		c.Late()
	}
	was := c.state
	whole := !floats.HasNaN(step.Y)
	switch {
	case was != msgs.Running || step.Rewound || gapTooLong:
		c.restart()
		c.monitor.fault()
	case jumped:
		c.restart() // and no excuse: a pendulum that a design has dropped does this
	default:
		c.bridge(step.Missed)
		copy(c.y, step.Y)
	}
	if !c.control(step, whole) {
		return
	}
	// Only now, so that no log delays the command.
	switch {
	case was == msgs.Waiting:
		c.out.Event(false, "running on "+c.blend.lead().design.ID())
	case was == msgs.TimedOut:
		c.out.Event(false, "measurements are back: running again")
	case step.Rewound:
		c.out.Event(true, "time jumped back: cleared the history and started a new run")
	}
}

// control runs the blend on c.y, which was measured in whole or not, and reports success.
func (c *Core) control(step signals.Step, whole bool) bool {
	c.blend.measure(c.y)
	c.blend.fade(c.config.Problem.Plant.Period / *c.config.Controller.Fade)
	c.blend.command(c.u)
	if !plausible(c.u) {
		if c.state == msgs.Running {
			c.stop(msgs.TimedOut)
			c.out.Event(true, "the command overflowed: published the safe command")
		}
		return false
	}
	clamped := c.actuator.apply(c.out, step.Time, c.u)
	c.state = msgs.Running

	c.blend.apply(c.x, c.y, c.u, clamped)
	c.counts.step(clamped)
	if !whole {
		c.notePrediction()
	}
	if cost := c.assess(clamped); whole {
		c.recorder.add(step, c.y, c.u, clamped, cost)
	}
	return true
}

// bridge accounts for periods in which nothing came and the last command stayed on.
func (c *Core) bridge(periods int) {
	for range periods {
		for i := range c.y {
			c.y[i] = math.NaN()
		}
		c.blend.measure(c.y)
		c.blend.apply(c.x, c.y, c.u, false)
		c.notePrediction()
	}
}

// restart begins anew from the last known measurements, which it leaves in c.y.
func (c *Core) restart() {
	var from []float64
	for i := range c.y {
		if c.y[i] = c.known[i].value; math.Abs(c.y[i]) > farOut*noiseLevel(&c.config.Problem, c.blend.lead().design, len(c.x)+i) {
			from = c.y
		}
	}
	c.blend.restart(from)
	c.counts.disturb()
	c.recorder.broken = true
}

// notePrediction marks a step that neither the record nor the rollback monitor may take for measured.
func (c *Core) notePrediction() {
	c.counts.bridged++
	c.counts.disturb()
	c.recorder.broken = true
	c.monitor.fault()
}
