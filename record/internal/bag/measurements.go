package bag

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"drinc/internal/signals"
)

// A step is one period's measurements.
type step struct {
	time, logTime time.Duration
	y, x          []float64
	// slot counts periods, so it skips those whose measurement was lost.
	slot int
	// first: it begins a run, whatever its slot.
	first bool

	missed int // what the assembler said; -1 if only the time can tell
}

// sessions cuts the events where the commands pause: after that, whoever commands
// may be on another grid of periods.
func (a *assembly) sessions(events []event) (sessions [][]event) {
	commands := onChannel(events, a.firstCommand())
	_, pause := a.rhythm(commands)
	for j := 1; j < len(commands); j++ {
		if last := commands[j-1].logTime; commands[j].logTime-last > pause {
			cut := slices.IndexFunc(events, func(e event) bool { return e.logTime > last+pause/2 })
			if cut > 0 {
				sessions, events = append(sessions, events[:cut]), events[cut:]
			}
		}
	}
	return append(sessions, events)
}

// alignedToCommands drops a session's first measurements, so that a fast sensor
// is thinned on the grid that most of the commands answer.
func (a *assembly) alignedToCommands(events []event) []event {
	const votes = 32
	var answers [][]int // for each command, the newest event of each measurement
	newest := slices.Repeat([]int{-1}, len(a.Measurements))
	for i, e := range events {
		if a.isMeasurement(e.channel) {
			newest[e.channel] = i
		}
		if e.channel == a.firstCommand() && !slices.Contains(newest, -1) {
			if answers = append(answers, slices.Clone(newest)); len(answers) == votes {
				break
			}
		}
	}
	if answers == nil {
		return events
	}
	start := answers[max(0, slices.IndexFunc(answers, func(candidate []int) bool {
		agree := 0
		for _, other := range answers {
			if apart := (events[other[0]].time() - events[candidate[0]].time()).Abs() % a.Period; min(apart, a.Period-apart) <= a.Period/signals.Prompt {
				agree++
			}
		}
		return 2*agree > len(answers)
	}))]
	var kept []event
	end := slices.Max(start)
	for i, e := range events[:end] {
		if !a.isMeasurement(e.channel) || i >= start[e.channel] {
			kept = append(kept, e)
		}
	}
	return append(kept, events[end:]...)
}

// measure runs the controller's assembler over the events.
func (a *assembly) measure(events []event) ([]step, error) {
	r := replay{assembly: a, assembler: signals.NewAssembler(a.Period, len(a.Measurements), len(a.States))}
	for i, e := range events {
		switch {
		case e.channel == clockChannel:
			r.assembler.Clock(e.stamp, false)
		case e.channel < r.firstCommand():
			r.assembler.Add(int(e.channel), e.stamp, e.logTime, e.value)
		}
		if i+1 == len(events) || events[i+1].order != e.order {
			r.collect(e.logTime)
		}
	}
	for i, signal := range a.Measurements {
		// The assembler's own estimate follows the last few samples, and takes heavy loss for a lower rate.
		stats, interval := r.assembler.Stats(i), meanInterval(onChannel(events, int32(i)))
		stuck := stats.Repeated > stats.Samples/2
		slow := stats.Slow && r.missed > len(r.steps)/20 && (stuck || a.periods(interval) > 1.05)
		switch {
		case stuck && (slow || stats.Samples == 1):
			return nil, fmt.Errorf("%d messages of signal %s have only %d different times, too few for plant.period (%g s); stamp each anew, or publish /clock more often",
				stats.Samples+stats.Repeated, signal.Name, stats.Samples, a.Period.Seconds())
		case slow:
			return nil, fmt.Errorf("signal %s comes every %.3g s, which is slower than plant.period (%g s)",
				signal.Name, cmp.Or(interval, stats.Interval).Seconds(), a.Period.Seconds())
		}
	}
	return r.steps, nil
}

// A replay is the state of one pass over a session's events.
type replay struct {
	*assembly
	assembler *signals.Assembler
	steps     []step
	matched   int // the steps before this one have their final states
	missed    int
	guessed   bool // the time of the last step
}

// collect takes the step that a message completed, and the states that are due.
func (r *replay) collect(logTime time.Duration) {
	if next, ok := r.assembler.Next(); ok {
		s := step{time: next.Time, logTime: logTime, y: slices.Clone(next.Y), missed: next.Missed}
		if !r.withoutStates && len(r.States) > 0 {
			s.x = make([]float64, len(r.States))
		}
		switch last := len(r.steps) - 1; {
		case last < 0:
			s.first, s.missed = true, -1
		case next.Rewound:
			s.first, r.matched = true, len(r.steps)
			r.steps[last].first = r.steps[last].first || r.guessed // its stamp of zero was the reset
		case s.time-r.steps[last].time < r.Period/2:
			// Of a burst after a stall, only the last sample is of the time at which it came.
			s.first, s.missed = r.steps[last].first, -1
			r.steps, r.matched = r.steps[:last], min(r.matched, last)
		}
		r.guessed = next.Guessed
		r.steps, r.missed = append(r.steps, s), r.missed+next.Missed
	}
	const patience = 8 // steps that a state may lag
	r.matched = max(r.matched, len(r.steps)-patience)
	for i := r.matched; i < len(r.steps); i++ {
		if r.assembler.Match(r.steps[i].time, r.steps[i].x) && i == r.matched {
			r.matched++
		}
	}
}

// stretches cuts the steps where their time starts again, and numbers their slots.
func (a *assembly) stretches(steps []step) (parts [][]step) {
	start := 0
	for i := 1; i < len(steps); i++ {
		s, before := &steps[i], steps[i-1]
		switch {
		case s.time <= before.time:
			parts, start = append(parts, steps[start:i]), i
		case s.missed < 0:
			s.slot = before.slot + max(1, int(math.Round(a.periods(s.time-before.time))))
		default:
			s.slot = before.slot + 1 + s.missed
		}
	}
	if start < len(steps) {
		parts = append(parts, steps[start:])
	}
	return parts
}

// checkRates warns of a sensor that cannot be thinned to even steps.
func (a *assembly) checkRates(events []event) {
	for i, signal := range a.Measurements {
		if slices.ContainsFunc(a.Measurements[:i], func(other Signal) bool { return other.Topic == signal.Topic }) {
			continue
		}
		samples := onChannel(events, int32(i))
		interval := meanInterval(samples)
		// Beyond 20 samples a period, the nearest is near enough.
		if ratio := 1 / a.periods(interval); len(samples) > 20 && ratio > 0.9 && ratio < 20 && math.Abs(ratio-math.Round(ratio)) > 0.02*math.Sqrt(ratio) {
			a.log.noteOnce("rate of "+signal.Topic, len(samples),
				"plant.period (%g s) is %.2f intervals of %s, which comes every %.3g s. The steps are uneven, and that shows as noise; choose a whole number, as in a period of %.3g s",
				a.Period.Seconds(), ratio, signal.Topic, interval.Seconds(), math.Round(ratio)*interval.Seconds())
		}
	}
}
