package control

import (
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
	none := make([]float64, len(best))
	atRest := math.Inf(1)
	for _, tail := range c.Certificate.Tails {
		atRest = min(atRest, tail.bound(none))
	}
	for _, tail := range c.Certificate.Tails {
		// Tails are rounded up. Where limits bind, those that take no part in the worst cases must still get their room.
		if allowed := max(0, atRest); tail.bound(none) <= allowed {
			if room := tail.room(allowed); merit(room) > merit(best) {
				best = room
			}
		}
	}
	return best
}

// room gives each limit what it could have alone, less as many spreads of its own tail as keep the joint bound at what is allowed.
func (t Tail) room(allowed float64) []float64 {
	room := make([]float64, len(t.Excess))
	fits := func(spreads float64) bool {
		for j, row := range t.Excess {
			mean := floats.Sum(row) / float64(len(row))
			room[j] = max(0, -t.Base-mean-spreads*(floats.Max(row)-mean))
		}
		return t.bound(room) <= allowed
	}
	low, high := 0.0, 2.0 // a limit that is lowered by two spreads is mostly out of the joint tail
	if !fits(high) {
		clear(room)
	} else {
		for range 20 {
			if middle := (low + high) / 2; fits(middle) {
				high = middle
			} else {
				low = middle
			}
		}
		fits(high)
	}
	// A limit can rise up to the joint tail's lower end for nothing.
	least := t.worst(room)[0]
	for j, row := range t.Excess {
		room[j] = max(room[j], least-floats.Max(row))
	}
	return room
}
