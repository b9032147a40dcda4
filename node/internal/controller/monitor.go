package controller

import "math"

const (
	// failScore is the score at which a design is rolled back. One push, however hard,
	// is over within two blocks, and so scores less.
	failScore = 5
	// graceBlocks is how long a recovery from a fault may take before it counts.
	graceBlocks = 20
	// leeway allows for the noise on top of a transient, and for the error of its estimate.
	leeway = 2
)

// A rollbackMonitor decides whether a new design does clearly worse than its certificate.
//
// It averages the cost over blocks of steps. A block above the threshold scores
// one, or two if the loop is diverging, and a block below it clears the score. So
// that only the design is blamed, a cost that is falling fast scores nothing, and
// neither does the recovery from a fault. After those, and after a swap, the loop
// closes in along the LQR transient, which may outlast any number of blocks. Its whole
// cost is known from where it starts, so that much scores nothing either.
type rollbackMonitor struct {
	length    int // of a block
	sum       float64
	count     int
	threshold float64 // for the last block
	mean      float64 // of the last block; NaN before the first

	left    int // steps of probation
	score   int
	grace   int  // blocks
	tainted bool // this block has had a fault
	good    int  // blocks below the threshold

	allowance float64 // cost that the transient under way can still account for
	settling  bool    // it accounted for the last block
}

// begin starts the probation of a design, or none if steps is 0. A recovery that is
// under way stays excused.
func (m *rollbackMonitor) begin(block, steps int) {
	*m = rollbackMonitor{length: block, mean: math.NaN(), left: steps, grace: m.grace}
}

// fault excuses what follows a disturbance that is not the design's doing.
func (m *rollbackMonitor) fault() { m.score, m.grace, m.tainted = 0, graceBlocks, true }

// clamp excuses what follows a clamped command, but not for a design that has
// saturated from its start, and not anew while the saturation lasts.
func (m *rollbackMonitor) clamp() {
	if m.good >= failScore && m.mean <= m.threshold && m.grace == 0 {
		m.fault()
	}
}

// add takes one step's cost and the LQR's cost to go, and reports whether the design
// has failed. A threshold of 0 fails none.
func (m *rollbackMonitor) add(cost, toGo, threshold float64) bool {
	if m.count == 0 && math.IsNaN(m.mean) || m.tainted || m.grace > 0 {
		m.allowance = leeway * toGo
	}
	m.sum, m.allowance = m.sum+cost, m.allowance-cost
	if m.count++; m.count < m.length {
		return false
	}
	previous, tainted := m.mean, m.tainted
	m.mean, m.threshold = m.sum/float64(m.count), threshold
	m.sum, m.count, m.tainted, m.settling = 0, 0, false, false

	switch {
	case tainted:
	case m.mean <= threshold || threshold <= 0:
		m.score, m.grace, m.good = 0, 0, m.good+1
		m.left, m.allowance = max(0, m.left-m.length), leeway*toGo
	case m.grace > 0:
		m.grace--
	case m.mean > 4*previous:
		m.score += 2
	case m.allowance > 0:
		m.settling = true
	case !(m.mean < previous/2):
		m.score++
	}
	return m.left > 0 && m.score >= failScore
}
