package controller

import (
	"fmt"
	"math"
)

// An alarm watches a trial for a loop that is running away. If a design's model is right, no controller
// changes its innovations, so their growth condemns the design long before its cost does.
type alarm struct {
	block  stretch
	length int // of a block

	// early counts down the first blocks. Trouble in them is hardly chance, unless something else has happened too.
	early int
	// starting counts down the blocks after a start, in which any observer must first find the load.
	starting int

	strikes int
	highest float64 // the innovations at the last strike for their growth
	twin    float64 // the twin's highest cost in a block of this trouble
}

const (
	// A push raises the cost to go in one block, or in two if it falls between them.
	mostStrikes = 3
	earlyBlocks = 30
)

// upset notes an event that is not the design's doing.
func (a *alarm) upset() { a.early, a.starting = 0, earlyBlocks }

// add takes a step, and returns why the design must go at once, or nothing.
func (a *alarm) add(step *stretch, before *baseline, bound, factor float64) string {
	block := &a.block
	if block.add(step); step.moved {
		a.early = 0
	}
	var innovations, swing float64 // the second leaves out their mean
	for i, sum := range block.innovations {
		innovations = max(innovations, sum/float64(a.length)/before.peaks[i])
		swing = max(swing, (sum-block.drift[i]*block.drift[i]/float64(block.steps))/float64(a.length)/before.peaks[i])
	}
	// An observer with a quick load can explain a runaway away. The cost shows it too, but gusts move that far more.
	cost, usual, grown := block.cost/float64(a.length), bound, 0.0
	if before.heard() {
		usual, grown = before.cost, innovations
	}
	if level := max(grown, cost/usual/factor); a.early > 0 && level > factor*factor {
		a.strikes = mostStrikes
	} else if block.steps == a.length {
		a.twin = max(a.twin, block.twin)
		a.endBlock(level > factor && cost > usual/2, innovations, before.heard() && swing > factor || block.cost > factor*a.twin)
	}
	switch {
	case a.strikes < mostStrikes:
		return ""
	case grown > factor:
		return fmt.Sprintf("because its innovations grew to %.3g times their size before", math.Sqrt(grown))
	}
	return "because its cost was " + before.against(cost, usual) + ", and not falling"
}

// endBlock is told whether the trouble is plainly the design's own: a push or a new load
// troubles the twin too, and does not make the innovations swing. Nor do they go on growing.
func (a *alarm) endBlock(trouble bool, innovations float64, own bool) {
	switch block := &a.block; {
	case !trouble:
		if a.strikes = max(0, a.strikes-1); a.strikes == 0 {
			a.highest, a.twin = 0, 0
		}
	case a.early > 0:
		a.strikes += 2
	case block.repaid > 0 || block.alike():
	case innovations > 2*a.highest && a.starting == 0:
		a.strikes, a.highest = a.strikes+1, innovations
	case own:
		a.strikes++
	}
	a.early, a.starting = max(0, a.early-1), max(0, a.starting-1)
	a.block.clear()
}
