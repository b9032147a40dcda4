package controller

import (
	"drinc/internal/signals"
	"drinc/msgs"
)

// repeatedCommands is the number of earlier commands that each step repeats, so that
// the designer can bridge as many lost messages.
const repeatedCommands = 8

type waitingStep struct {
	msgs.Step
	outcome
	moment   moment
	first    bool // of a run
	lost     bool // only its command is known
	withheld bool // another publisher may have had a part in it
	guessed  bool // its time, until the next step bears it out
	early    bool // the next sample may yet take its place
}

// A recorder publishes the steps for the designer. It holds each one back until
// its own states have come, which the command never waits for. A lost step keeps its
// index in the run, and its command goes out with the next step that is published.
type recorder struct {
	assembler  *signals.Assembler
	deviations *signals.Deviations // of the states
	audit      *audit
	history    *past
	out        Outputs

	queue         []waitingStep
	head, count   int
	broken        bool // the next step does not follow the last
	run, index    uint64
	past          []float64 // the run's latest commands; its capacity bounds a gap
	x             []float64
	with, without int // steps that had their states, and not, since the last inspection
}

func newRecorder(c *Core, plant string, run uint64) *recorder {
	r := &recorder{
		assembler: c.assembler, deviations: signals.NewDeviations(channels(c.config.States)), audit: c.audit, history: c.past, out: c.out,
		queue: make([]waitingStep, c.spans.stateWait), run: run, broken: true,
		past: make([]float64, 0, (c.spans.bridge+repeatedCommands)*len(c.u)), x: make([]float64, len(c.config.States)),
	}
	for i, m := range newMoments(len(r.queue), len(c.x), len(c.u), len(c.y)) {
		r.queue[i].Step = msgs.Step{Plant: plant, Y: make([]float64, len(c.y)), U: make([]float64, len(c.u))}
		r.queue[i].z, r.queue[i].planned, r.queue[i].moment = make([]float64, len(c.scratch)), make([]float64, len(c.scratch)), m
	}
	return r
}

func (r *recorder) at(i int) *waitingStep { return &r.queue[(r.head+i)%len(r.queue)] }

// add returns the place of the next step, for the caller to fill.
func (r *recorder) add(taken signals.Step) *waitingStep {
	if taken.Overdue && !r.broken && r.count > 0 && r.at(r.count-1).early {
		r.count-- // of a burst, the newest sample and its command belong to the period
		r.broken = r.at(r.count).first
	} else if taken.Crowded {
		r.broken = true
	}
	if r.count == len(r.queue) {
		r.publishOldest(true)
	}
	step := r.at(r.count)
	step.Stamp, step.first, step.guessed, step.early = taken.Time, r.broken, taken.Guessed, taken.Provisional
	r.count, r.broken = r.count+1, false
	return step
}

// withhold keeps the steps that are waiting out of the record.
func (r *recorder) withhold() {
	for i := range r.count {
		r.at(i).withheld = true
	}
	r.broken = true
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
	step := r.at(0)
	doubtful, replaceable := step.guessed && r.count == 1, step.early && r.count == 1
	if final := step.lost || r.assembler.Match(step.Stamp, r.x); (doubtful || replaceable || !final) && !force {
		return false
	}
	r.head, r.count = (r.head+1)%len(r.queue), r.count-1

	jumped := false
	if step.X = nil; !step.lost {
		if jumped = r.deviations.Convert(r.x); plausible(r.x) {
			step.X = r.x
			r.with++
		} else {
			r.without++
		}
	}
	if jumped || step.first || step.withheld || doubtful || len(r.past) == cap(r.past) {
		r.run, r.index, r.past = r.run+1, 0, r.past[:0]
	}
	r.history.add(step, step.X, r.audit.integrals)
	if step.withheld {
		return true
	}
	r.audit.add(&step.outcome, step.X, step.Clamped)
	if !step.lost {
		step.Run, step.Index, step.PastU = r.run, r.index, r.past
		r.out.Step(&step.Step)
		r.past = r.past[:copy(r.past, r.past[max(0, len(r.past)-(repeatedCommands-1)*len(step.U)):])]
	}
	r.index, r.past = r.index+1, append(r.past, step.U...)
	return true
}
