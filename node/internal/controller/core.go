// Package controller is the controller node without its I/O: a deterministic state
// machine that one goroutine feeds with events. It reads no clock, and a step
// allocates nothing.
package controller

import (
	"math"
	"time"

	"drinc/internal/signals"
	"drinc/msgs"
	"drinc/node/internal/wire"
	"drinc/params"
)

// Outputs is what the core does to the world. No method may block, and slices are
// valid only during the call.
type Outputs interface {
	// Command publishes u, in published units, for the step at the given time, and
	// rounds u to what its message can hold. The safe command has the time NoStep.
	Command(step time.Duration, u []float64)
	// Step publishes a step for the designer.
	Step(*msgs.Step)
	// Event logs something that changes the status.
	Event(warning bool, text string)
	// Store keeps the running design and the one before for the next start.
	Store(current, previous *Design)
}

// NoStep is the time of a command that answers no measurement.
const NoStep time.Duration = -1

// A Core is the controller's state. Its methods take the wall time as a monotonic
// duration from any origin.
type Core struct {
	config *params.Config
	period time.Duration
	out    Outputs

	assembler  *signals.Assembler
	deviations *signals.Deviations // of the measurements
	law        *law
	actuator   *actuator
	recorder   *recorder
	judge      judge

	state     string        // as in the status
	now       time.Duration // the time that timeouts count in
	simulated bool          // now follows /clock
	safeAt    time.Duration // when the safe command last went out
	known     []knownValue  // for each measurement

	previous *Design // what a rollback returns to
	reason   string  // why the running design runs
	refusal  string  // of the last reference

	x, y, u   []float64
	scratch   []float64 // for an [x; u]
	counts    counts
	inspected []signalCounts // for each channel
}

// knownValue is a measurement's last usable value.
type knownValue struct {
	value float64
	at    time.Duration
	age   int // in steps, which also count where the clock and the stamps disagree
}

const neverKnown = math.MaxInt32

// New returns an inactive controller on LQG. Its runs are numbered on from run,
// which must differ widely between processes.
func New(config *params.Config, run uint64, out Outputs) (*Core, error) {
	plant := config.Problem.Plant
	law, err := newLaw(config.Problem)
	if err != nil {
		return nil, err
	}
	n, m, p := plant.Dims()
	period := signals.Period(plant.Period)
	c := &Core{
		config: config, period: period, out: out, law: law,
		assembler:  signals.NewAssembler(period, p, len(config.States)),
		deviations: signals.NewDeviations(channels(config.Measurements)),
		actuator:   newActuator(config.Commands, plant.Period),
		state:      msgs.Inactive, reason: "no design yet",
		known: make([]knownValue, p), x: make([]float64, n), y: make([]float64, p), u: make([]float64, m),
		scratch: make([]float64, n+m), inspected: make([]signalCounts, p+len(config.States)),
	}
	c.recorder = newRecorder(c, wire.Fingerprint(plant), run)
	c.judge.begin(0, 0)
	c.forget()
	return c, nil
}

func channels(list []params.Signal) []signals.Channel {
	channels := make([]signals.Channel, len(list))
	for i, s := range list {
		channels[i] = signals.Channel{OperatingPoint: s.OperatingPoint, Wrap: s.Wrap}
	}
	return channels
}

// Tune takes over a config that differs only in keys that may be set while running.
func (c *Core) Tune(config *params.Config) { c.config = config }

// Activate lets the next measurement start the loop.
func (c *Core) Activate() {
	if c.state == msgs.Inactive {
		c.state = msgs.Waiting
		c.forget()
		c.out.Event(false, "active, and waiting for measurements")
	}
}

// Deactivate publishes the safe command and stops the loop. It is also for exit.
func (c *Core) Deactivate() {
	if c.state != msgs.Inactive {
		c.stop(msgs.Inactive)
		c.out.Event(false, "inactive: published the safe command")
	}
}

// Sample takes one signal from a message: a measurement or, numbered on from them,
// a state. A stamp of 0 is none, and arrival is in ROS time.
func (c *Core) Sample(channel int, stamp, arrival time.Duration, value float64) {
	if !(math.Abs(value) < tooLarge) {
		value = math.NaN()
	}
	c.assembler.Add(channel, stamp, arrival, value)
}

// Advance ends a message, and steps if its samples complete a step.
func (c *Core) Advance(wall time.Duration) {
	c.setWall(wall)
	if step, ok := c.assembler.Next(); ok && c.state != msgs.Inactive {
		c.step(step)
	}
	c.recorder.flush(false)
}

// Late notes that the last command did not act for its period, so that the record
// must not lead from its step to the next.
func (c *Core) Late() { c.recorder.broken = true }

// Clock takes a time from /clock. From the first one on, timeouts count in
// simulated time, so that a pause is no fault. Call Tick after the messages that
// came with it.
func (c *Core) Clock(now time.Duration) {
	back := c.simulated && now < c.now
	if back || !c.simulated {
		for i := range c.known {
			c.known[i].at = now
		}
		c.safeAt = now
	}
	if back {
		c.recorder.flush(true)
	}
	c.now, c.simulated = now, true
	c.assembler.Clock(now, back)
	c.Advance(0)
}

func (c *Core) setWall(wall time.Duration) {
	if !c.simulated {
		c.now = wall
	}
}

// Tick checks for a timeout, and returns how long it need not be called again.
func (c *Core) Tick(wall time.Duration) time.Duration {
	c.setWall(wall)
	switch {
	case c.state == msgs.Running:
		if stale := c.stalest(); c.expired(stale) {
			c.timeOut(stale)
		} else if !c.simulated {
			return min(c.timeout(), c.known[stale].at+c.patience()-c.now+1)
		}
	case c.state == msgs.TimedOut && c.config.QoS.Commands.BestEffort() && c.now-c.safeAt >= c.timeout():
		c.publishSafe() // it may have been lost
	}
	return c.timeout()
}

func (c *Core) timeout() time.Duration {
	return signals.Period(min(c.config.Controller.Timeout, 1e9))
}

// patience is the timeout as the clock counts it. Without /clock that is the wall
// clock, but in its first steps a simulation's /clock may only be undiscovered yet.
func (c *Core) patience() time.Duration {
	const firstSteps, discovery = 10, 5 * time.Second
	if c.config.UseSimTime && !c.simulated && c.counts.steps < firstSteps {
		return max(c.timeout(), discovery)
	}
	return c.timeout()
}

// tooLarge is beyond any physical signal, and far below overflow. Some drivers send
// the largest float for "no reading".
const tooLarge = 1e18

func plausible(values []float64) bool {
	for _, v := range values {
		if !(math.Abs(v) < tooLarge) {
			return false
		}
	}
	return true
}
