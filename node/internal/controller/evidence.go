package controller

import (
	"fmt"
	"math"
)

// An alarm watches a trial's blocks for a loop that is running away. If a design's model is right, no
// controller changes its innovations, so their growth condemns the design long before its cost does.
type alarm struct {
	strikes int
	last    float64 // the level of the block before
}

// A push raises the cost to go in one block, or in two if it falls between them.
const mostStrikes = 3

// add takes a block, and returns why the design must go at once, or nothing.
func (a *alarm) add(block *stretch, before *baseline, usual, factor float64) string {
	// Without a baseline the cost is all there is to go by, and gusts move that far more.
	level := block.mean() / usual / factor
	if before.heard() {
		level, usual = 0, before.cost
		for i, sum := range block.innovations {
			level = max(level, sum/float64(block.steps)/before.peaks[i])
		}
	}
	last := a.last
	switch a.last = level; {
	case factor == 0 || level <= factor || block.mean() <= usual:
		a.strikes = 0
	case block.repaid > 0 || level < last/2 || block.elsewhere():
		// It is recovering, or the design has no part in it.
	default:
		a.strikes++
	}
	switch {
	case a.strikes < mostStrikes:
		return ""
	case before.heard():
		return fmt.Sprintf("because its innovations grew to %.3g times their size before", math.Sqrt(level))
	}
	return fmt.Sprintf("because its cost was %.3g a step and rising, against a certified %.3g", block.mean(), usual)
}

// A tally is the mean of some batches' figures.
type tally struct{ count, sum, squares float64 }

func (t *tally) add(value float64) {
	t.count, t.sum, t.squares = t.count+1, t.sum+value, t.squares+value*value
}

func (t *tally) mean() float64 { return t.sum / t.count }

// error is the mean's standard error, or +Inf if there are too few batches to tell.
func (t *tally) error() float64 {
	const correlated = 2 // batches count as one
	if t.count < leastBatches {
		return math.Inf(1)
	}
	return math.Sqrt(correlated * max(0, t.squares/t.count-t.mean()*t.mean()) / (t.count - 1))
}

// A design is worse if it costs more than twinTolerance times the twin. A wrong model can make the twin look
// bad, so it is also worse above baselineTolerance times the baseline, which had other gusts.
const twinTolerance, baselineTolerance = 1.1, 1.5

// A comparison sets the cost of a trial's batches beside the twin's, and beside the usual one.
type comparison struct {
	own, twin float64 // weighted sums
	// beyond is the cost less what the twin allows, and farBeyond less twice the twin's.
	beyond, farBeyond tally
	ordinary          tally // the cost outside transients

	// excess counts up for each batch far above the usual cost, and down for any other.
	excess int
	latest float64
}

func (c *comparison) add(batch *stretch, usual, factor float64) {
	own, twin := batch.mean(), batch.twin/float64(batch.steps)
	if !(twin <= 25*max(own, usual)) {
		twin = 25 * max(own, usual) // on a wrong model it may run away
	}
	// No push or setpoint may outweigh the rest.
	weight, most := 1.0, 10*usual
	if min(own, twin) > most && most > 0 {
		weight = most / min(own, twin)
	}
	c.own, c.twin, c.latest = c.own+weight*own, c.twin+weight*twin, own
	c.beyond.add(weight * (own - twinTolerance*twin))
	c.farBeyond.add(weight * (own - 2*twin))

	far := factor > 0 && own > factor*usual
	switch repaid := batch.repaid / batch.cost; {
	case far && repaid > 0.01: // a weak actuator repays little of its cost, but a steady loop nothing
		return
	case own > baselineTolerance*usual && (repaid > 0.5 || batch.elsewhere()):
		return
	case far:
		c.excess++
	default:
		c.excess = max(0, c.excess-1)
	}
	c.ordinary.add(own)
}

// overTwin returns by how many standard errors the design is worse than the twin.
func (c *comparison) overTwin() float64 { return c.beyond.mean() / c.beyond.error() }

// overBaseline returns by how many standard errors the design is worse than the baseline.
func (c *comparison) overBaseline(before *baseline) float64 {
	after := c.ordinary.mean()
	return math.Log(after/before.cost/baselineTolerance) / math.Hypot(c.ordinary.error()/after, before.tally.error()/before.cost)
}
