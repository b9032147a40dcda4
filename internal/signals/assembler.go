package signals

import (
	"math"
	"time"
)

const (
	// A stamp this far in the past is a reset of the clock, not a late sample.
	jumpPeriods = 25
	jumpAtLeast = 250 * time.Millisecond
	// patience is the number of steps in a row that may be lost waiting for a channel.
	patience = 2
	// Times that are so far apart are taken to be of two clocks, and say nothing of an age.
	otherClock = 10 * time.Second
)

// A Step is one period's measurements.
type Step struct {
	Time    time.Duration
	Y       []float64 // as published, NaN where a channel had nothing; valid until the next step
	Missed  int       // periods without a step since the one before
	Rewound bool      // time went back since the step before
	Crowded bool      // it came in a burst, so the command before it had no period to act
	Guessed bool      // its stamp was zero, among real ones: it may be the first after a reset

	// Without stamps, a stall of the transport looks like lost samples until the burst that ends it.
	// A Provisional step may be the first of such a burst, and an Overdue one is a later one.
	Provisional, Overdue bool
}

// An Assembler thins and joins signals that arrive at their own rates into one
// step a period. It does not allocate.
//
// Its channels are the measurements, which make the steps, followed by any
// companions, such as states, which are only looked up at a step's time. The
// slowest measurement that keeps up with the period leads: its samples trigger the
// steps, and the others give their nearest sample.
type Assembler struct {
	period  time.Duration
	streams []stream
	grid    grid
	lead    int
	front   time.Duration // the newest time on the leader's clock

	step Step
	open bool // the leader has triggered step, which waits for other channels
	y    []float64
}

// NewAssembler returns an assembler for so many measurements and companions.
func NewAssembler(period time.Duration, measurements, companions int) *Assembler {
	a := &Assembler{
		period:  period,
		streams: make([]stream, measurements+companions),
		grid:    grid{period: period},
		y:       make([]float64, measurements),
	}
	for i := range a.streams {
		a.streams[i].period = period
	}
	return a
}

// Add takes one channel's value from a message. A stamp of zero means that there
// is none. Call Next once all of the message's channels are added.
func (a *Assembler) Add(channel int, stamp, arrival time.Duration, value float64) {
	s := &a.streams[channel]
	if stamp > 0 && !s.stamped && s.count > 0 {
		// The first real stamp: arrival times so far may be of another clock.
		s.reset()
		if channel == a.lead {
			a.grid.steps = 0
		}
	}
	t := s.timeOf(stamp, arrival)
	if s.count > 0 && !a.admit(channel, t, value) {
		return
	}
	s.stamped = s.stamped || stamp > 0
	s.push(t, arrival, value)
	if channel == a.lead {
		a.trigger(t, s.stamped && stamp <= 0)
	}
}

// admit deals with a sample that is not newer than the newest.
func (a *Assembler) admit(channel int, t time.Duration, value float64) bool {
	s := &a.streams[channel]
	newest := s.newest()
	switch {
	case t > newest.time:
		return true
	case t == newest.time:
		s.repeat(value)
		return false
	case !s.wentBack(t, max(jumpPeriods*a.period, jumpAtLeast)):
		s.stats.Late++
		return false
	case channel == a.lead:
		a.rewind(t)
	}
	s.reset()
	return true
}

// rewind starts afresh at time t. Channels that are there already keep their samples.
func (a *Assembler) rewind(t time.Duration) {
	for i := range a.streams {
		if s := &a.streams[i]; s.count > 0 && s.newest().time > t+a.period {
			s.reset()
		}
	}
	a.grid.steps, a.open = 0, false
	a.step = Step{Rewound: true}
}

// Clock takes the time of a simulator's clock, and whether it has just jumped back.
// Call Next afterwards.
func (a *Assembler) Clock(now time.Duration, jumpedBack bool) {
	if lead := &a.streams[a.lead]; jumpedBack && lead.count > 0 && lead.newest().time > now+a.period {
		a.rewind(now)
	}
	if !a.holdsNews() {
		return
	}
	for i := range a.streams {
		if s := &a.streams[i]; s.holding && (s.count == 0 || now > s.newest().time) {
			a.Add(i, 0, s.heldTime(now), s.held)
		}
	}
}

// holdsNews tells samples that overtook the clock from a message that was sent twice.
func (a *Assembler) holdsNews() bool {
	for i := range a.streams {
		if s := &a.streams[i]; s.holding && (s.count == 0 || s.held != s.newest().value) {
			return true
		}
	}
	return false
}

func (a *Assembler) trigger(t time.Duration, guessed bool) {
	lead, before, first := &a.streams[a.lead], a.grid.last, a.grid.steps == 0
	next := a.grid.next
	missed, due := a.grid.offer(t, &lead.rateEstimator)
	if !due {
		return
	}
	overdue := !first && a.grid.next == next // it has no slot of its own
	// While the sensor's rate is in doubt, the grid may take a sample that is far from its slot.
	offSlot := lead.seen < intervalMemory && (t-before-time.Duration(missed+1)*a.period).Abs() > a.period*2/5
	a.step.Crowded = !first && (overdue || offSlot || t-before < a.period/4)
	a.step.Overdue, a.step.Provisional = overdue && lead.locked, !lead.stamped && lead.locked && a.grid.owed > 0
	for i := range a.y {
		switch s := &a.streams[i]; {
		case s.reached(before):
			s.strikes = 0 // it came within the period, so it is worth waiting for
		case a.open && a.awaited(s):
			s.strikes++
		}
	}
	if a.open {
		missed++
	}
	a.step.Time, a.step.Guessed, a.open = t, guessed, true
	a.step.Missed += missed
}

// awaited reports whether the open step should wait for a sample of s.
func (a *Assembler) awaited(s *stream) bool {
	if s.strikes >= patience || s.reached(a.step.Time) {
		return false
	}
	if s.slow() {
		return (s.newest().time + s.interval - a.step.Time).Abs() <= a.period/4
	}
	return true
}

// Next returns the step that the samples so far complete, if there is one.
func (a *Assembler) Next() (Step, bool) {
	if !a.open {
		return Step{}, false
	}
	for i := range a.y {
		if a.awaited(&a.streams[i]) {
			return Step{}, false
		}
	}
	for i := range a.y {
		a.y[i] = a.take(&a.streams[i])
	}
	step := a.step
	step.Y = a.y
	a.step, a.open = Step{}, false
	a.chooseLead()
	a.compareClocks()
	return step, true
}

// compareClocks finds the measurements that share the leader's clock. One that has
// shared it goes on doing so however far it falls behind, until either's time leaps.
func (a *Assembler) compareClocks() {
	lead := &a.streams[a.lead]
	anew := !lead.sharesClock
	a.front = lead.newest().time
	for i := range a.y {
		s := &a.streams[i]
		near := s.count > 0 && (s.newest().time-lead.newest().time).Abs() < otherClock
		if s.sharesClock = near || s.sharesClock && !anew; s.sharesClock {
			a.front = max(a.front, s.newest().time)
		}
	}
}

// Lag returns how far a measurement was behind the newest of them all, at the last step. It
// is 0 for one that stamps by a clock of its own.
func (a *Assembler) Lag(channel int) time.Duration {
	if s := &a.streams[channel]; s.sharesClock {
		return a.front - s.newest().time
	}
	return 0
}

// take returns the open step's value of s. A channel that lags, or stamps by a
// clock of its own, gives its newest value, but none twice.
func (a *Assembler) take(s *stream) float64 {
	value, ok := s.nearest(a.step.Time, a.period/2)
	if !ok && s.fresh {
		value = s.newest().value
	}
	s.fresh = ok && s.newest().time > a.step.Time+a.period/2
	return value
}

// chooseLead hands the lead to a clearly better channel.
func (a *Assembler) chooseLead() {
	const settled = 8 // samples before an interval is believed
	lead := &a.streams[a.lead]
	for i := range a.y {
		s := &a.streams[i]
		if s.count < settled || lead.count < 2 || s.slow() {
			continue
		}
		if lead.slow() || s.interval > lead.interval*3/2 {
			if s.strikes >= patience {
				a.grid.steps = 0 // its stamps do not line up with the old grid
			}
			a.lead = i
			return
		}
	}
}

// Match fills values with the companions' samples nearest to time t, and NaN where
// there is none within half a period. It reports false while a better one may come.
func (a *Assembler) Match(t time.Duration, values []float64) (final bool) {
	final = true
	for i := range values {
		s := &a.streams[len(a.y)+i]
		values[i], _ = s.nearest(t, a.period/2)
		final = final && s.reached(t)
	}
	return final
}

// Stats describes a channel.
func (a *Assembler) Stats(channel int) Stats {
	s := &a.streams[channel]
	stats := s.stats
	stats.Interval, stats.Slow, stats.Uneven = s.interval, s.slow(), s.uneven()
	if age := s.arrival - s.newest().time; s.stamped && age.Abs() < otherClock {
		stats.Age = age
	}
	return stats
}

// Period converts a period in seconds to the nearest nanosecond.
func Period(seconds float64) time.Duration {
	return time.Duration(math.Round(seconds * float64(time.Second)))
}
