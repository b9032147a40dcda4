package control

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Room returns how much of each limit a setpoint or a trajectory may use up, all at once, before the CVaR bound
// passes 0. The rest is for the noise. It is nil if the certificate has no such bound.
func (c *Controller) Room() []float64 {
	if len(c.Limits.Bound) == 0 || c.Certificate.CVaRBound == nil {
		return nil
	}
	// Rooms are ranked by the product of their shares, so that no limit is starved for another.
	merit := func(room []float64) (sum float64) {
		for j, bound := range c.Limits.Bound {
			sum += math.Log(room[j] + 1e-3*math.Abs(bound) + 1e-300)
		}
		return sum
	}
	best := slices.Repeat([]float64{max(0, -*c.Certificate.CVaRBound)}, len(c.Limits.Bound))
	none, opposite := make([]float64, len(best)), c.Limits.opposites()
	atRest, tails := math.Inf(1), c.tails()
	for _, tail := range tails {
		atRest = min(atRest, tail.bound(none))
	}
	for _, tail := range tails {
		// Tails are rounded up. Where limits bind, those that take no part in the worst cases must still get their room.
		if allowed := max(0, atRest) + c.Limits.Tolerance()/2; tail.bound(none) <= allowed {
			if room := tail.room(opposite, allowed); merit(room) > merit(best) {
				best = room
			}
		}
	}
	return best
}

// tails returns the certificate's and, between each two, one more. Limits in unlike units each want a multiplier of their own,
// and one in between may suit all. Without a horizon the support is unbounded, and an excess is convex in 1/Base.
func (c *Controller) tails() []Tail {
	tails := slices.SortedFunc(slices.Values(c.Certificate.Tails), func(a, b Tail) int { return cmp.Compare(a.Base, b.Base) })
	for k := 1; k < len(c.Certificate.Tails) && c.Youla != nil; k++ {
		a, b := tails[k-1], tails[k]
		if !(0 < a.Base && a.Base < b.Base) || len(a.Excess[0]) != len(b.Excess[0]) {
			continue
		}
		between := Tail{Base: math.Sqrt(a.Base * b.Base)}
		share := (1/between.Base - 1/b.Base) / (1/a.Base - 1/b.Base)
		for j, row := range b.Excess {
			mixed := floats.ScaleTo(make([]float64, len(row)), 1-share, row)
			floats.AddScaled(mixed, share, a.Excess[j])
			between.Excess = append(between.Excess, mixed)
		}
		tails = append(tails, between)
	}
	return tails
}

// opposites returns, for each limit, the one on the other side of the same signal, or −1.
func (l Limits) opposites() []int {
	opposite := slices.Repeat([]int{-1}, len(l.Bound))
	for j := range opposite {
		negated := floats.ScaleTo(make([]float64, l.Matrix.RawMatrix().Cols), -1, l.Matrix.RawRowView(j))
		for k := 0; k < j && opposite[j] < 0; k++ {
			if opposite[k] < 0 && slices.Equal(negated, l.Matrix.RawRowView(k)) {
				opposite[j], opposite[k] = k, j
			}
		}
	}
	return opposite
}

// room shares the tail among the signals, and gives each limit the room at which its share of the worst cases lies above
// one common level. Shares inverse to the rooms make their product the largest. The level is the highest that is allowed.
func (t Tail) room(opposite []int, allowed float64) []float64 {
	count := len(t.Excess[0])
	shares, quantiles, room := make([]float64, len(t.Excess)), make([]float64, len(t.Excess)), make([]float64, len(t.Excess))
	var total float64
	for j, row := range t.Excess {
		if shares[j] = 1 / max(1e-300, -t.Base-floats.Sum(row)/float64(count)); opposite[j] >= 0 {
			total += shares[j] / 2
		} else {
			total += shares[j]
		}
	}
	for j, row := range t.Excess {
		quantiles[j] = slices.Sorted(slices.Values(row))[max(0, count-1-int(shares[j]/total*float64(count)))]
	}
	at := func(level float64) []float64 {
		for j, quantile := range quantiles {
			room[j] = max(0, level-quantile)
		}
		return room
	}
	low, high := floats.Min(quantiles), -t.Base+allowed
	for range 30 {
		if level := (low + high) / 2; t.boundWithin(at(level), opposite) <= allowed {
			low = level
		} else {
			high = level
		}
	}
	return at(low)
}

// boundWithin is the largest bound, or a little more, while no limit is used beyond its room. A signal is on only
// one side at a time. By Rockafellar and Uryasev any threshold gives a bound on the CVaR, which is convex in it.
func (t Tail) boundWithin(room []float64, opposite []int) float64 {
	bound := func(threshold float64) float64 {
		above := func(j int, used float64) (sum float64) {
			for _, excess := range t.Excess[j] {
				sum += max(0, excess+used-threshold)
			}
			return sum / float64(len(t.Excess[j]))
		}
		sum := t.Base + threshold
		for j, k := range opposite {
			if k < 0 {
				sum += above(j, room[j])
			} else if k < j {
				sum += max(above(j, room[j])+above(k, -room[j]), above(k, room[k])+above(j, -room[k]))
			}
		}
		return sum
	}
	low, high := t.worst(make([]float64, len(room)))[0], floats.Max(t.worst(room))
	best := bound(low)
	for range 40 {
		left, right := (2*low+high)/3, (low+2*high)/3
		if bound(left) < bound(right) {
			high = right
		} else {
			low = left
		}
	}
	return min(best, bound(low))
}
