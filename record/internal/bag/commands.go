package bag

import (
	"math"
	"slices"
	"time"
)

// A command within one prompt-th of a period of a step counts from that step. The
// recorder's own delays are of that size.
const prompt = 40

// A hold is a value that the actuator keeps from a position until the next hold.
// It is NaN where the bag does not tell.
type hold struct{ from, value float64 }

// rhythm returns the time within which nine commands in ten are followed by the
// next, and the silence that is a pause. An actuator keeps its last command, but
// in a pause a watchdog may have stopped it.
func (a *assembly) rhythm(commands []event) (usual, pause time.Duration) {
	usual = quantile(0.9, len(commands)-1, func(j int) time.Duration { return commands[j+1].logTime - commands[j].logTime })
	return usual, 10 * max(usual, a.Period)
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
func (t *timeline) place(commands []event) []hold {
	holds := make([]hold, len(commands))
	for j, command := range commands {
		holds[j] = hold{t.position(command.logTime), command.value}
	}
	t.count(holds)
	for j := 1; j < len(holds); j++ {
		holds[j].from = max(holds[j].from, holds[j-1].from)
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
func (t *timeline) count(holds []hold) {
	const reach, near = 32, 8
	if apart := quantile(0.5, len(holds)-1, func(j int) float64 { return holds[j+1].from - holds[j].from }); math.Abs(apart-1) > 0.2 {
		return
	}
	offsets := make([]float64, len(holds))
	for j, h := range holds {
		offsets[j] = h.from - float64(j)
	}
	usual := runningMedian(offsets, reach)
	if quantile(0.5, len(holds), func(j int) float64 { return math.Abs(offsets[j] - usual[j]) }) > 0.25 {
		return // they keep no beat
	}
	for j := range holds {
		h, counted := &holds[j], float64(j)+usual[j]
		around := usual[max(0, j-near):min(len(usual), j+near+1)]
		switch {
		case t.exact && (h.from < counted || !t.stalled(counted, h.from)):
		case slices.Max(around)-slices.Min(around) < 0.5:
			h.from = counted
		case math.Abs(h.from-counted) > 0.5:
			*h = hold{holds[j-1].from, math.NaN()} // the first is its own median
		}
	}
}

// latency returns how many periods after a measurement was taken its command
// comes. If the commands keep no fixed place in the period, they answer nothing,
// and what is left is the measurement's age.
func (t *timeline) latency(holds []hold) (periods float64, answered bool) {
	age := float64(t.age) / float64(t.spacing)
	// An answer may be logged just before its measurement, but not before its stamp.
	earliest := max(age-0.25, 0) - 1e-6
	if !t.exact {
		earliest -= 1.0 / prompt
	}
	latency := func(j int) float64 { return holds[j].from - math.Floor(holds[j].from-earliest) }
	if len(holds) < 8 || quantile(0.75, len(holds), latency)-quantile(0.25, len(holds), latency) > 0.25 {
		return age, false
	}
	return quantile(0.5, len(holds), latency), true
}

// An actuator plays holds back, period by period.
type actuator struct {
	holds []hold
	// lag is how many periods of the commands' latency the plant's delay stands for.
	// The model delays u by those, so the log must not do it too.
	lag int
	// blended: some period had more than one value.
	blended bool
}

// during returns the mean of what was held in the step of a slot. Slots must rise.
func (c *actuator) during(slot int) float64 {
	start, end := float64(slot+c.lag), float64(slot+c.lag+1)
	from := func(j int) float64 {
		if j == len(c.holds) || c.holds[j].from > end-1.0/prompt {
			return end
		}
		if c.holds[j].from < start+1.0/prompt {
			return start
		}
		return c.holds[j].from
	}
	for len(c.holds) > 1 && from(1) == start {
		c.holds = c.holds[1:]
	}
	if len(c.holds) == 0 || from(0) > start {
		return math.NaN()
	}
	// Summing changes returns a constant command to the last digit.
	mean := c.holds[0].value
	for j := 1; from(j) < end; j++ {
		mean += (c.holds[j].value - c.holds[0].value) * (from(j+1) - from(j))
	}
	c.blended = c.blended || math.Abs(mean-c.holds[0].value) > 0
	return mean
}
