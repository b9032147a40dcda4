package signals

import "time"

const (
	// intervalMemory is the number of intervals that their estimate averages.
	intervalMemory = 32
	// longInARow intervals far above the estimate are a new rate, not dropouts.
	longInARow = 3
	// maxBurst is the number of samples that may come at once after a stall.
	maxBurst = 64
)

// A pace estimates how often a stream's samples come, unmoved by a dropout or by a
// stall and the burst that ends it.
type pace struct {
	period   time.Duration
	interval time.Duration // mean time between samples; 0 while unknown
	seen     int           // intervals, up to intervalMemory
	long     int           // intervals in a row that were far too long
	spare    time.Duration // their excess, which a burst may use up
	locked   bool          // it has proved to run at the control rate
}

func (p *pace) observe(gap time.Duration) {
	switch limit := p.interval * 7 / 4; {
	case p.seen == 0:
	case gap > limit:
		if p.long++; p.long >= longInARow {
			p.seen, p.long, p.spare = 0, 0, 0
		} else {
			gap, p.spare = limit, min(p.spare+gap-limit, maxBurst*p.interval)
		}
	case gap < p.interval/2:
		used := min(p.spare, p.interval-gap)
		gap, p.spare, p.long = gap+used, p.spare-used, 0
	default:
		p.long, p.spare = 0, 0
	}
	p.seen = min(p.seen+1, intervalMemory)
	p.interval += (gap - p.interval) / time.Duration(p.seen)
	p.locked = p.periods() > 0.95 && p.seen == intervalMemory || p.periods() > 0.8 && p.locked
}

func (p *pace) periods() float64 { return float64(p.interval) / float64(p.period) }

// tolerance is how far a sample may be from a step's time and still belong to it.
func (p *pace) tolerance() time.Duration {
	if p.seen == 0 {
		return p.period / 2
	}
	return min(p.interval, p.period) / 2
}

// oncePerPeriod reports whether the stream is too slow to need thinning. The
// benefit of the doubt shrinks as intervals accumulate, since jitter averages out.
func (p *pace) oncePerPeriod() bool {
	return p.seen == 0 || p.locked || p.periods() > 0.95-0.44/float64(p.seen)
}

// slow reports whether the stream is clearly slower than the period.
func (p *pace) slow() bool { return p.seen > 0 && p.periods() > 1.07+1/float64(p.seen) }
