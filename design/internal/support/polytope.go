package support

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"drinc/internal/dense"
)

// polytope projects on one block by the dual active-set method of Goldfarb and
// Idnani, started from the clipped point. Entries at a bound are kept out of the
// factorisation, so its size is that of the active rows alone.
type polytope struct {
	block           *block
	held            []bool // over the whole set
	x, lower, upper []float64
	side            []float64 // −1 or 1 for an entry held at its lower or upper bound, else 0
	hold            []float64 // the multipliers of those entries
	active          []int
	weights         []float64    // the multipliers of the active rows
	q, r            dense.Matrix // active rows on the free entries = rᵀq, with orthonormal q
	// The constraint being added, its part along the face, and its parts on the entries and rows that hold x.
	normal, along, onEntries, onRows []float64
}

// load takes the block's entries of a clipped point, and reports whether they break a row.
func (s *polytope) load(set *Set, b *block, point, target []float64) bool {
	size := len(b.index)
	s.block, s.active, s.weights = b, s.active[:0], s.weights[:0]
	for _, v := range [...]*[]float64{&s.x, &s.lower, &s.upper, &s.side, &s.hold, &s.normal, &s.along, &s.onEntries, &s.onRows} {
		*v = resized(*v, size)
	}
	for i, entry := range b.index {
		s.x[i], s.lower[i], s.upper[i] = point[entry], set.lower[entry], set.upper[entry]
		s.side[i], s.hold[i] = 0, math.Abs(target[entry]-point[entry])
		if s.held[entry] {
			s.side[i] = math.Copysign(1, target[entry]-point[entry])
		}
	}
	_, excess := s.mostBroken()
	return excess > 0
}

func resized(v []float64, size int) []float64 { return slices.Grow(v[:0], size)[:size] }

// solve reports whether it converged.
func (s *polytope) solve() bool {
	most := min(len(s.x), s.block.rows.Rows)
	s.q, s.r = dense.Of(most, len(s.x), resized(s.q.Data, most*len(s.x))), dense.Of(most, most, resized(s.r.Data, most*most))
	for range 20 * (len(s.x) + s.block.rows.Rows) {
		constraint, excess := s.mostBroken()
		if excess == 0 {
			return true
		}
		if !s.add(constraint, excess) {
			// What is left is rounding at a degenerate corner, or the set is empty.
			return excess <= 1e-7*(1+floats.Norm(s.x, math.Inf(1)))
		}
	}
	return false
}

// mostBroken returns the row, or for an entry i the number −1−i, that x exceeds most, beyond rounding.
func (s *polytope) mostBroken() (constraint int, excess float64) {
	// The second term is for a corner at the origin, where x itself is rounding.
	const rounding, least = 1e-13, 1e-15
	for row, bound := range s.block.bounds {
		over, size := -bound, math.Abs(bound)
		for i, h := range s.block.rows.Row(row) {
			over += h * s.x[i]
			size += math.Abs(h * s.x[i])
		}
		if over > excess && over > rounding*size+least && !slices.Contains(s.active, row) {
			constraint, excess = row, over
		}
	}
	for i, v := range s.x {
		if over := max(s.lower[i]-v, v-s.upper[i]); over > excess && over > rounding*math.Abs(v)+least {
			constraint, excess = -1-i, over
		}
	}
	return constraint, excess
}

// add moves x until the constraint holds, releasing those whose multipliers reach 0 on the way.
func (s *polytope) add(constraint int, excess float64) bool {
	entry := -1 - constraint
	if constraint >= 0 {
		copy(s.normal, s.block.rows.Row(constraint))
	} else {
		clear(s.normal)
		s.normal[entry] = math.Copysign(1, s.x[entry]-s.upper[entry])
	}
	for multiplier := 0.0; ; {
		room := s.splitNormal()
		step := math.Inf(1)
		if room > 1e-20 {
			step = excess / room
		}
		step, released, blocked := s.firstRelease(step)
		if math.IsInf(step, 1) || math.IsNaN(step) {
			return false
		}
		if room > 1e-20 {
			floats.AddScaled(s.x, -step, s.along)
			excess -= step * room
		}
		floats.AddScaled(s.hold, -step, s.onEntries)
		floats.AddScaled(s.weights, -step, s.onRows[:len(s.active)])
		multiplier += step

		switch {
		case blocked && released >= 0:
			s.active, s.weights = slices.Delete(s.active, released, released+1), slices.Delete(s.weights, released, released+1)
		case blocked:
			s.side[-1-released] = 0
		case constraint >= 0:
			s.active, s.weights = append(s.active, constraint), append(s.weights, multiplier)
		case s.normal[entry] > 0:
			s.x[entry], s.side[entry], s.hold[entry] = s.upper[entry], 1, multiplier
		default:
			s.x[entry], s.side[entry], s.hold[entry] = s.lower[entry], -1, multiplier
		}
		s.factorise()
		if !blocked {
			s.snap()
			return true
		}
	}
}

// firstRelease shortens a step to where a multiplier reaches 0. It names the
// holder by its place among the active rows, or an entry i as −1−i.
func (s *polytope) firstRelease(step float64) (shortened float64, released int, blocked bool) {
	const noise = 1e-12
	for a, weight := range s.weights {
		if rate := s.onRows[a]; rate > noise && weight < step*rate {
			step, released, blocked = max(weight, 0)/rate, a, true
		}
	}
	for i, rate := range s.onEntries {
		if rate > noise && s.hold[i] < step*rate {
			step, released, blocked = max(s.hold[i], 0)/rate, -1-i, true
		}
	}
	return step, released, blocked
}

// splitNormal writes the normal as a part along the face, whose squared length it
// returns, plus a combination of the constraints that hold x.
func (s *polytope) splitNormal() float64 {
	count := len(s.active)
	s.orthogonalise(s.along, s.normal, s.onRows[:count])
	copy(s.onEntries, s.normal)
	for a := count - 1; a >= 0; a-- {
		r := s.r.Row(a)
		s.onRows[a] = (s.onRows[a] - floats.Dot(r[a+1:count], s.onRows[a+1:count])) / r[a]
		floats.AddScaled(s.onEntries, -s.onRows[a], s.block.rows.Row(s.active[a]))
	}
	floats.Mul(s.onEntries, s.side)
	return floats.Dot(s.along, s.along)
}

// orthogonalise sets dst to v on the free entries less its parts along the first rows of q, which go to parts.
func (s *polytope) orthogonalise(dst, v, parts []float64) {
	for i, side := range s.side {
		dst[i] = v[i] * (1 - side*side)
	}
	clear(parts)
	for range 2 {
		for a := range parts {
			part := floats.Dot(s.q.Row(a), dst)
			floats.AddScaled(dst, -part, s.q.Row(a))
			parts[a] += part
		}
	}
}

func (s *polytope) factorise() {
	for a, row := range s.active {
		q := s.q.Row(a)
		s.orthogonalise(q, s.block.rows.Row(row), s.onRows[:a])
		s.onRows[a] = math.Sqrt(floats.Dot(q, q))
		floats.Scale(1/s.onRows[a], q)
		for above, part := range s.onRows[:a+1] {
			s.r.Row(above)[a] = part
		}
	}
}

// snap puts x back on the active rows, which rounding leaves when the target is very far away.
func (s *polytope) snap() {
	for a, row := range s.active {
		off := floats.Dot(s.block.rows.Row(row), s.x) - s.block.bounds[row]
		floats.AddScaled(s.x, -off/s.r.Row(a)[a], s.q.Row(a))
	}
}
