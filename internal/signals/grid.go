package signals

import "time"

// The loop that locks the grid to a sensor starts quick, and ends up averaging the
// phase and the rate over so many steps. It pulls the period by at most maxPull.
const (
	phaseMemory = 40
	rateMemory  = 4000
	maxPull     = 0.07
)

// A grid decides which samples of the leading channel become steps.
//
// A fast stream is thinned on a fixed grid, which cannot drift. A sensor at the
// control rate has no sample to spare, so there the grid follows the sensor.
type grid struct {
	period time.Duration
	next   time.Duration // when the next step is due
	last   time.Duration // the time of the last step
	pull   time.Duration // the sensor's interval less the period
	steps  int           // since the last reset
	owed   int           // samples given up for lost that may yet come in a burst
}

// offer reports whether a sample at time t is a step, and how many steps were
// missed before it.
func (g *grid) offer(t time.Duration, lead *rateEstimator) (missed int, due bool) {
	if g.steps == 0 {
		g.last, g.next, g.pull, g.owed, g.steps = t, t+g.period, 0, 0, 1
		return 0, true
	}
	if lead.oncePerPeriod() {
		return g.follow(t, !lead.slow())
	}
	g.pull, g.owed = 0, 0
	if t < g.next-lead.tolerance() {
		return 0, false
	}
	return g.advance(t), true
}

func (g *grid) follow(t time.Duration, lock bool) (missed int, due bool) {
	since, slack := t-g.last, g.period*2/5
	switch {
	case since >= g.period/2:
		// Certainly a sample of its own. If that is off its slot, the sensor wanders.
		g.next = min(g.next, t+slack)
	case g.next-t <= g.period/2:
	case g.owed > 0:
		g.owed, g.last = g.owed-1, t
		return 0, true
	default:
		return 0, false
	}
	if lock && since < g.period*3/2 { // no room for a lost sample
		g.next = max(g.next, t-slack)
	}
	missed = g.advance(t)
	g.owed = missed
	if !lock {
		g.pull = 0
		return missed, true
	}
	offset := t - (g.next - g.period - g.pull)
	limit := time.Duration(maxPull * float64(g.period))
	g.next += offset / time.Duration(min(g.steps, 4+g.steps/4, phaseMemory))
	g.pull = max(-limit, min(limit, g.pull+offset/time.Duration(min(100+g.steps*g.steps/6, rateMemory))))
	return missed, true
}

// advance moves past the slot nearest to t and returns how many it skipped.
func (g *grid) advance(t time.Duration) int {
	spacing := g.period + g.pull
	skipped := max(0, (t-g.next+spacing/2)/spacing)
	g.next += (skipped + 1) * spacing
	g.last, g.steps = t, min(g.steps+1, rateMemory)
	return int(min(skipped, 1<<30))
}
