package controller

import (
	"drinc/internal/signals"
	"drinc/msgs"
)

// statePatience is the number of steps that may wait for their states.
const statePatience = 8

type waitingStep struct {
	msgs.Step
	first   bool // of a run
	guessed bool // its time, until the next step bears it out
}

// A recorder publishes the steps for the designer. It holds each one back until
// its own states have come, which the command never waits for.
type recorder struct {
	assembler  *signals.Assembler
	deviations *signals.Deviations // of the states
	out        Outputs

	queue         [statePatience]waitingStep
	head, count   int
	broken        bool // the next step does not follow the last
	run, index    uint64
	x             []float64
	with, without int // steps that had their states, and not, since the last inspection
}

func newRecorder(c *Core, plant string, run uint64) *recorder {
	r := &recorder{
		assembler: c.assembler, deviations: signals.NewDeviations(channels(c.config.States)), out: c.out,
		run: run, broken: true, x: make([]float64, len(c.config.States)),
	}
	for i := range r.queue {
		r.queue[i].Step = msgs.Step{Plant: plant, Y: make([]float64, len(c.y)), U: make([]float64, len(c.u))}
	}
	return r
}

func (r *recorder) add(taken signals.Step, y, u []float64, clamped bool, cost float64) {
	if r.count == statePatience {
		r.publishOldest(true)
	}
	step := &r.queue[(r.head+r.count)%statePatience]
	step.Stamp, step.Clamped, step.Cost = taken.Time, clamped, cost
	step.first, step.guessed = r.broken, taken.Guessed
	copy(step.Y, y)
	copy(step.U, u)
	r.count, r.broken = r.count+1, false
}

// flush publishes the steps whose states have come or, if forced, all of them.
func (r *recorder) flush(force bool) {
	for r.count > 0 {
		if !r.publishOldest(force) {
			return
		}
	}
}

func (r *recorder) publishOldest(force bool) bool {
	step := &r.queue[r.head]
	doubtful := step.guessed && r.count == 1
	if final := r.assembler.Match(step.Stamp, r.x); (doubtful || !final) && !force {
		return false
	}
	if jumped := r.deviations.Convert(r.x); jumped || step.first || doubtful {
		r.run, r.index = r.run+1, 0
	}
	step.Run, step.Index, step.X = r.run, r.index, r.x
	if plausible(r.x) {
		r.with++
	} else {
		step.X = nil
		r.without++
	}
	r.out.Step(&step.Step)
	r.index++
	r.head, r.count = (r.head+1)%statePatience, r.count-1
	return true
}
