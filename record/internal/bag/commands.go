package bag

import (
	"math"
	"slices"
	"time"

	"drinc/internal/signals"
)

// rhythm returns the time within which nine commands in ten are followed by the
// next, and the silence that is a pause.
func (a *assembly) rhythm(commands []event) (usual, pause time.Duration) {
	usual = quantile(0.9, len(commands)-1, func(j int) time.Duration { return commands[j+1].logTime - commands[j].logTime })
	return usual, signals.PauseIntervals * max(usual, a.Period)
}

// withPauses adds an unknown value where the next command fails to come: at each
// pause, and at the end. A lone command has no rhythm, and is held to the end.
func (a *assembly) withPauses(commands []event) (marked []event, pauses int) {
	usual, pause := a.rhythm(commands)
	for j, command := range commands {
		marked = append(marked, command)
		last := j+1 == len(commands)
		if !last && commands[j+1].logTime-command.logTime > pause {
			pauses++
		} else if !last || len(commands) == 1 {
			continue
		}
		marked = append(marked, event{logTime: command.logTime + usual, value: math.NaN()})
	}
	return marked, pauses
}

// place turns commands into holds, by their log times.
func (t *timeline) place(commands []event) []signals.Hold {
	holds := make([]signals.Hold, len(commands))
	for j, command := range commands {
		holds[j] = signals.Hold{From: t.position(command.logTime), Value: command.value}
	}
	t.count(holds)
	for j := 1; j < len(holds); j++ {
		holds[j].From = max(holds[j].From, holds[j-1].From)
	}
	return holds
}

// count corrects commands that come once a step. A busy recorder logs topics out
// of step, by several periods under a fast simulator, but each topic in order. So
// a command's position less its number changes only where one was left out. A
// running median keeps such changes and removes the rest. Where a change and
// disorder come together, the count is in doubt too, and the value is unknown.
//
// On an exact timeline, a late command really was late, unless measurements were
// logged late with it.
func (t *timeline) count(holds []signals.Hold) {
	const reach, near = 32, 8
	if apart := quantile(0.5, len(holds)-1, func(j int) float64 { return holds[j+1].From - holds[j].From }); math.Abs(apart-1) > 0.2 {
		return
	}
	offsets := make([]float64, len(holds))
	for j, h := range holds {
		offsets[j] = h.From - float64(j)
	}
	usual := runningMedian(offsets, reach)
	if quantile(0.5, len(holds), func(j int) float64 { return math.Abs(offsets[j] - usual[j]) }) > 0.25 {
		return // they keep no beat
	}
	for j := range holds {
		h, counted := &holds[j], float64(j)+usual[j]
		around := usual[max(0, j-near):min(len(usual), j+near+1)]
		switch {
		case t.exact && (h.From < counted || !t.stalled(counted, h.From)):
		case slices.Max(around)-slices.Min(around) < 0.5:
			h.From = counted
		case math.Abs(h.From-counted) > 0.5:
			*h = signals.Hold{From: holds[j-1].From, Value: math.NaN()} // the first is its own median
		}
	}
}

// latency returns how many periods after a measurement was taken its command
// comes. If the commands keep no fixed place in the period, they answer nothing,
// and what is left is the measurement's age.
func (t *timeline) latency(holds []signals.Hold) (periods float64, answered bool) {
	age := float64(t.age) / float64(t.spacing)
	// An answer may be logged just before its measurement, but not before its stamp.
	earliest := max(age-0.25, 0) - 1e-6
	if !t.exact {
		earliest -= 1.0 / signals.Prompt
	}
	latency := func(j int) float64 { return holds[j].From - math.Floor(holds[j].From-earliest) }
	if len(holds) < 8 || quantile(0.75, len(holds), latency)-quantile(0.25, len(holds), latency) > 0.25 {
		return age, false
	}
	return quantile(0.5, len(holds), latency), true
}
