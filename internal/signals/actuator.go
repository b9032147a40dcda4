package signals

import "math"

const (
	// A command within one Prompt-th of a period of a step counts from that step. The
	// delays of whoever overhears it are of that size.
	Prompt = 40
	// A silence of PauseIntervals times the period, and times the commands' usual interval, is a pause.
	// An actuator keeps its last command, but in a pause a watchdog may have stopped it.
	PauseIntervals = 10
)

// A Hold is a value that an actuator keeps from a position, counted in periods, until the next
// hold. It is NaN where nobody knows.
type Hold struct{ From, Value float64 }

// An Actuator plays holds back, period by period.
type Actuator struct {
	Holds []Hold
	// Lag is how many periods of the commands' latency the plant's delay stands for.
	// The model delays u by those, so the log must not do it too.
	Lag int
	// Blended says that some period had more than one value.
	Blended bool
}

// During returns the mean of what was held in the step of a slot. Slots must rise.
func (a *Actuator) During(slot int) float64 {
	start, end := float64(slot+a.Lag), float64(slot+a.Lag+1)
	from := func(j int) float64 {
		if j == len(a.Holds) || a.Holds[j].From > end-1.0/Prompt {
			return end
		}
		if a.Holds[j].From < start+1.0/Prompt {
			return start
		}
		return a.Holds[j].From
	}
	for len(a.Holds) > 1 && from(1) == start {
		a.Holds = a.Holds[1:]
	}
	if len(a.Holds) == 0 || from(0) > start {
		return math.NaN()
	}
	// Summing changes returns a constant command to the last digit.
	mean := a.Holds[0].Value
	for j := 1; from(j) < end; j++ {
		mean += (a.Holds[j].Value - a.Holds[0].Value) * (from(j+1) - from(j))
	}
	a.Blended = a.Blended || math.Abs(mean-a.Holds[0].Value) > 0
	return mean
}
