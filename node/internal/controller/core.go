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
	blend      *blend
	actuator   *actuator
	recorder   *recorder
	monitor    rollbackMonitor

	state      string        // as in the status
	now        time.Duration // the time that timeouts count in
	simulated  bool          // now follows /clock
	safeAt     time.Duration // when the safe command last went out
	unprompted bool          // the clock, not a step, brought the timeout, and no step has come since
	known      []knownValue  // for each measurement

	probation int    // steps that the design before had left of it
	reason    string // why the running design runs
	refusal   string // of the last reference

	x, y, u   []float64
	scratch   []float64 // for an [x; u]
	counts    counts
	inspected []signalCounts // for each channel
}

// New returns an inactive controller on LQG. Its runs are numbered on from run,
// which must differ widely between processes.
func New(config *params.Config, run uint64, out Outputs) (*Core, error) {
	plant := config.Problem.Plant
	blend, err := newBlend(config.Problem)
	if err != nil {
		return nil, err
	}
	n, m, p := plant.Dims()
	period := signals.Period(plant.Period)
	c := &Core{
		config: config, period: period, out: out, blend: blend,
		assembler:  signals.NewAssembler(period, p, len(config.States)),
		deviations: signals.NewDeviations(channels(config.Measurements)),
		actuator:   newActuator(config.Commands, plant.Period),
		state:      msgs.Inactive, reason: "no design yet",
		known: make([]knownValue, p), x: make([]float64, n), y: make([]float64, p), u: make([]float64, m),
		scratch: make([]float64, n+m), inspected: make([]signalCounts, p+len(config.States)),
	}
	c.recorder = newRecorder(c, wire.Fingerprint(plant), run)
	c.monitor.begin(0, 0)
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

// steps returns the number of periods in so many seconds.
func steps(seconds, period float64) int { return int(min(math.Round(seconds/period), 1e9)) }
