package bag

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"drinc/internal/signals"
)

// An assembly makes steps of events. Channels are numbered y, then x, then u.
type assembly struct {
	Mapping
	withoutStates bool
	log           *Log
}

func (a *assembly) firstCommand() int32 { return int32(len(a.Measurements) + len(a.States)) }

func (a *assembly) isState(channel int32) bool {
	return int(channel) >= len(a.Measurements) && channel < a.firstCommand()
}

func (a *assembly) run(events []event) error {
	var fault error
	for _, session := range a.sessions(events) {
		steps, err := a.measure(a.alignedToCommands(session))
		if err != nil {
			fault = err
			continue
		}
		for i := range a.Commands {
			pairCommands(steps, i, onChannel(session, a.firstCommand()+int32(i)), a.log)
		}
		a.log.Steps = append(a.log.Steps, whileCommanded(steps)...)
	}
	switch {
	case len(a.log.Steps) > 0 && fault != nil:
		a.log.note("a part is left out, where %v", fault)
	case fault != nil:
		return fault
	case len(a.log.Steps) == 0:
		return errors.New("its measurements and commands do not overlap in time")
	}
	return nil
}

func onChannel(events []event, channel int32) (own []event) {
	for _, e := range events {
		if e.channel == channel {
			own = append(own, e)
		}
	}
	return own
}

// sessions cuts the events where the commands pause or time starts again: after
// that, whoever commands may be on another grid of periods.
func (a *assembly) sessions(events []event) (sessions [][]event) {
	pause := 10 * max(a.Period, usualInterval(onChannel(events, a.firstCommand())))
	start, last := 0, -1
	for i, e := range events {
		switch {
		case e.episode != events[start].episode:
			sessions, start, last = append(sessions, events[start:i]), i, -1
		case last >= 0 && e.logTime-events[last].logTime > pause/2:
			if next := slices.IndexFunc(events[i:], func(e event) bool { return e.channel == a.firstCommand() }); next < 0 ||
				events[i+next].logTime-events[last].logTime > pause {
				sessions, start = append(sessions, events[start:i]), i
			}
			last = -1
		}
		if e.channel == a.firstCommand() {
			last = i
		}
	}
	return append(sessions, events[start:])
}

// alignedToCommands drops the measurements before those that the first command
// answers. A fast sensor is then thinned on the grid that the commands were on.
func (a *assembly) alignedToCommands(events []event) []event {
	newest := slices.Repeat([]int{-1}, len(a.Measurements))
	for i, e := range events {
		if e.channel >= 0 && int(e.channel) < len(newest) {
			newest[e.channel] = i
		}
		if e.channel != a.firstCommand() || slices.Contains(newest, -1) {
			continue
		}
		var kept []event
		for j, early := range events[:i] {
			if early.channel == clockChannel || a.isState(early.channel) || slices.Contains(newest, j) {
				kept = append(kept, early)
			}
		}
		return append(kept, events[i:]...)
	}
	return nil
}

// measure runs the controller's assembler over the events.
func (a *assembly) measure(events []event) ([]Step, error) {
	r := replay{assembly: a, assembler: signals.NewAssembler(a.Period, len(a.Measurements), len(a.States))}
	for i, e := range events {
		r.add(e)
		if i+1 == len(events) || events[i+1].logTime != e.logTime || a.topicOf(events[i+1]) != a.topicOf(e) {
			r.collect(e.logTime)
		}
	}
	for i, signal := range a.Measurements {
		if stats := r.assembler.Stats(i); stats.Slow && r.missed > len(r.steps)/20 {
			return nil, fmt.Errorf("signal %s comes every %.3g s, which is slower than plant.period (%g s)",
				signal.Name, stats.Interval.Seconds(), a.Period.Seconds())
		}
	}
	return r.steps, nil
}

func (a *assembly) topicOf(e event) string {
	if e.channel >= 0 && int(e.channel) < len(a.Measurements) {
		return a.Measurements[e.channel].Topic
	}
	return ""
}

// A replay is the state of one pass over a session's events.
type replay struct {
	*assembly
	assembler *signals.Assembler
	steps     []Step
	matched   int // the steps before this one have their final states
	missed    int
	clock     time.Duration
	hasClock  bool
	guessed   bool // the time of the last step
}

func (r *replay) add(e event) {
	switch {
	case e.channel == clockChannel:
		r.assembler.Clock(e.stamp, e.stamp < r.clock)
		r.clock, r.hasClock = e.stamp, true
	case e.channel >= r.firstCommand():
	case r.hasClock:
		r.assembler.Add(int(e.channel), e.stamp, r.clock, e.value)
	default:
		r.assembler.Add(int(e.channel), e.stamp, e.logTime, e.value)
	}
}

// collect takes the step that a message completed, and the states that are due.
func (r *replay) collect(logTime time.Duration) {
	if next, ok := r.assembler.Next(); ok {
		step := Step{
			Time: next.Time, Y: slices.Clone(next.Y), U: slices.Repeat([]float64{math.NaN()}, len(r.Commands)),
			AfterGap: next.Missed > 0 || next.Rewound || next.Crowded || len(r.steps) == 0, logTime: logTime,
		}
		if !r.withoutStates && len(r.States) > 0 {
			step.X = make([]float64, len(r.States))
		}
		if next.Rewound {
			r.matched = len(r.steps)
			if r.guessed {
				r.steps[len(r.steps)-1].AfterGap = true // its stamp of zero was the reset
			}
		}
		r.guessed = next.Guessed
		r.steps, r.missed = append(r.steps, step), r.missed+next.Missed
	}
	const patience = 8 // steps that a state may lag
	r.matched = max(r.matched, len(r.steps)-patience)
	for i := r.matched; i < len(r.steps); i++ {
		if r.assembler.Match(r.steps[i].Time, r.steps[i].X) && i == r.matched {
			r.matched++
		}
	}
}

// whileCommanded drops the steps before the first command and after the last.
func whileCommanded(steps []Step) []Step {
	for len(steps) > 0 && !signals.Finite(steps[0].U...) {
		steps = steps[1:]
	}
	for len(steps) > 0 && !signals.Finite(steps[len(steps)-1].U...) {
		steps = steps[:len(steps)-1]
	}
	if len(steps) > 0 {
		steps[0].AfterGap = true
	}
	return steps
}
