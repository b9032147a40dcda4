package signals

import (
	"math"
	"time"
)

const (
	// intervalMemory is the number of intervals that their estimate averages.
	intervalMemory = 32
	// longInARow intervals far above the estimate are a new rate, not dropouts.
	longInARow = 3
	// maxBurst is the number of samples that may come at once after a stall.
	maxBurst = 64
)

// A rateEstimator estimates how often a stream's samples come, unmoved by a dropout or by a
// stall and the burst that ends it.
type rateEstimator struct {
	period   time.Duration
	interval time.Duration // mean time between samples; 0 while unknown
	seen     int           // intervals, up to intervalMemory
	long     int           // intervals in a row that were far too long
	spare    time.Duration // their excess, which a burst may use up
	locked   bool          // it has proved to run at the control rate
}

func (r *rateEstimator) observe(gap time.Duration) {
	switch limit := r.interval * 7 / 4; {
	case r.seen == 0:
	case gap > limit:
		if r.long++; r.long >= longInARow {
			r.seen, r.long, r.spare = 0, 0, 0
		} else {
			gap, r.spare = limit, min(r.spare+gap-limit, maxBurst*r.interval)
		}
	case gap < r.interval/2:
		used := min(r.spare, r.interval-gap)
		gap, r.spare, r.long = gap+used, r.spare-used, 0
	default:
		r.long, r.spare = 0, 0
	}
	r.seen = min(r.seen+1, intervalMemory)
	r.interval += (gap - r.interval) / time.Duration(r.seen)
	r.locked = r.periods() > 0.95 && r.seen == intervalMemory || r.periods() > 0.8 && r.locked
}

func (r *rateEstimator) periods() float64 { return float64(r.interval) / float64(r.period) }

// tolerance is how far a sample may be from a step's time and still belong to it.
func (r *rateEstimator) tolerance() time.Duration {
	if r.seen == 0 {
		return r.period / 2
	}
	return min(r.interval, r.period) / 2
}

// oncePerPeriod reports whether the stream is too slow to need thinning. The
// benefit of the doubt shrinks as intervals accumulate, since jitter averages out.
func (r *rateEstimator) oncePerPeriod() bool {
	return r.seen == 0 || r.locked || r.periods() > 0.95-0.44/float64(r.seen)
}

// slow reports whether the stream is clearly slower than the period.
func (r *rateEstimator) slow() bool { return r.seen > 0 && r.periods() > 1.07+1/float64(r.seen) }

// uneven reports whether thinning gives steps of different lengths. The allowance is the
// estimate's own error, and passes any stream so fast that one interval hardly matters.
func (r *rateEstimator) uneven() bool {
	if r.seen < intervalMemory || r.oncePerPeriod() {
		return false
	}
	ratio := 1 / r.periods()
	return math.Abs(ratio-math.Round(ratio)) > max(0.07, 0.04*ratio)
}
