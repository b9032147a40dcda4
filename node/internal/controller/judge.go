package controller

import "math"

const (
	minBlock = 10
	// guilty is the score at which a design is rolled back. One push, however hard,
	// is over within a horizon, and so scores less.
	guilty = 5
	// excusedBlocks is how long a recovery from a fault may take before it counts.
	excusedBlocks = 20
	// leeway allows for the noise on top of a transient, and for the error of its estimate.
	leeway = 2
)

// A judge decides whether a new design does clearly worse than its certificate.
//
// It averages the cost over blocks of steps. A block above the threshold scores
// one, or two if the loop is diverging, and a block below it clears the score. So
// that only the design is blamed, a cost that is falling fast scores nothing, and
// neither does the recovery from a fault. After those, and after a swap, the loop
// closes in along the LQR transient, which may outlast any number of blocks. Its whole
// cost is known from where it starts, so that much scores nothing either.
type judge struct {
	length int // of a block
	sum    float64
	count  int
	mean   float64 // of the last block; NaN before the first

	left    int // steps of probation
	score   int
	excused int  // blocks
	tainted bool // this block has had a fault
	good    int  // blocks below the threshold

	credit   float64 // cost that the transient under way can still account for
	settling bool    // it accounted for the last block
}

// begin starts the probation of a design, or none if steps is 0. A recovery that is
// under way stays excused.
func (j *judge) begin(horizon, steps int) {
	*j = judge{length: max(minBlock, horizon/2), mean: math.NaN(), left: steps, excused: j.excused}
}

// fault excuses what follows a disturbance that is not the design's doing.
func (j *judge) fault() { j.score, j.excused, j.tainted = 0, excusedBlocks, true }

// clamp excuses what follows a clamped command, but not for a design that has
// saturated from its start, and not anew while the saturation lasts.
func (j *judge) clamp() {
	if j.good >= guilty && j.excused == 0 && j.score == 0 {
		j.fault()
	}
}

// add takes one step's cost and the LQR's cost to go, and reports whether the design
// has failed. A threshold of 0 fails none.
func (j *judge) add(cost, toGo, threshold float64) bool {
	if j.count == 0 && math.IsNaN(j.mean) || j.tainted || j.excused > 0 {
		j.credit = leeway * toGo
	}
	j.sum, j.credit = j.sum+cost, j.credit-cost
	if j.count++; j.count < j.length {
		return false
	}
	previous, tainted := j.mean, j.tainted
	j.mean = j.sum / float64(j.count)
	j.sum, j.count, j.tainted, j.settling = 0, 0, false, false

	switch {
	case tainted:
	case j.mean <= threshold || threshold <= 0:
		j.score, j.excused, j.good = 0, 0, j.good+1
		j.left, j.credit = max(0, j.left-j.length), leeway*toGo
	case j.excused > 0:
		j.excused--
	case j.mean > 4*previous:
		j.score += 2
	case j.credit > 0:
		j.settling = true
	case !(j.mean < previous/2):
		j.score++
	}
	return j.left > 0 && j.score >= guilty
}
