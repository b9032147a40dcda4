// Package support projects on the set that noise stays in: a box, cut by any number of rows.
// That is the polyhedron Ξ = {ξ : Hξ ≤ h} of the paper's Assumption 2.
package support

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"drinc/internal/dense"
)

// Row is the constraint Σ Value[i]·ξ[Index[i]] ≤ Bound.
type Row struct {
	Index []int
	Value []float64
	Bound float64
}

// Place returns a user's constraint at every place where it fits in a window that
// lists each step's [w; v], newest first. values covers one step or more, ordered
// as ξ: all of w and then all of v, oldest first.
func Place(values []float64, bound float64, states, outputs, horizon int) []Row {
	channels := states + outputs
	steps := len(values) / channels
	rows := make([]Row, horizon+2-steps)
	for shift := range rows {
		rows[shift].Bound = bound
		for col, v := range values {
			age, channel := col/states, col%states
			if onV := col - steps*states; onV >= 0 {
				age, channel = onV/outputs, states+onV%outputs
			}
			if v != 0 {
				rows[shift].Index = append(rows[shift].Index, (shift+steps-1-age)*channels+channel)
				rows[shift].Value = append(rows[shift].Value, v)
			}
		}
	}
	return rows
}

// Rescaled returns the row in coordinates where entry = unit·coordinate.
func (r Row) Rescaled(unit []float64) Row {
	scaled := Row{Bound: r.Bound}
	for i, entry := range r.Index {
		if value := r.Value[i] * unit[entry]; value != 0 {
			scaled.Index, scaled.Value = append(scaled.Index, entry), append(scaled.Value, value)
		}
	}
	return scaled
}

// Set is a polyhedron that is not empty. It is safe to share.
type Set struct {
	lower, upper []float64
	// blocks are the groups of entries that rows tie together. All other entries are just clipped.
	blocks  []block
	bounded bool
}

type block struct {
	index  []int
	rows   dense.Matrix // of unit length, over the block's entries
	bounds []float64
}

// New returns the set between lower and upper, which may hold infinities, where all rows hold.
func New(lower, upper []float64, rows []Row) *Set {
	s := &Set{lower: lower, upper: upper}
	rows = slices.DeleteFunc(slices.Clone(rows), func(r Row) bool { return len(r.Index) == 0 })
	s.bounded = len(rows) > 0
	for i := range lower {
		s.bounded = s.bounded || !math.IsInf(lower[i], -1) || !math.IsInf(upper[i], 1)
	}
	for _, group := range linked(len(lower), rows) {
		s.blocks = append(s.blocks, newBlock(group))
	}
	return s
}

// Unbounded reports whether the set is the whole space.
func (s *Set) Unbounded() bool { return !s.bounded }

// Farthest bounds the squared distance from a point to any other in the set. It is infinite unless the box is finite.
func (s *Set) Farthest(point []float64) float64 {
	if !s.bounded {
		return math.Inf(1)
	}
	sum := 0.0
	for i, v := range point {
		reach := max(v-s.lower[i], s.upper[i]-v)
		sum += reach * reach
	}
	return sum
}

// Work estimates the operations of one projection.
func (s *Set) Work() int {
	work := 4 * len(s.lower)
	for _, b := range s.blocks {
		work += 10 * len(b.rows.Data)
	}
	return work
}

// linked groups the rows that share entries, directly or through others.
func linked(size int, rows []Row) [][]Row {
	leader := make([]int, size)
	for i := range leader {
		leader[i] = i
	}
	find := func(i int) int {
		for leader[i] != i {
			leader[i] = leader[leader[i]]
			i = leader[i]
		}
		return i
	}
	for _, row := range rows {
		for _, i := range row.Index {
			leader[find(i)] = find(row.Index[0])
		}
	}
	groups := make([][]Row, size)
	for _, row := range rows {
		root := find(row.Index[0])
		groups[root] = append(groups[root], row)
	}
	return slices.DeleteFunc(groups, func(group []Row) bool { return group == nil })
}

func newBlock(rows []Row) block {
	var b block
	for _, row := range rows {
		b.index = append(b.index, row.Index...)
	}
	slices.Sort(b.index)
	b.index = slices.Compact(b.index)
	b.rows = dense.New(len(rows), len(b.index))
	for r, row := range rows {
		length := floats.Norm(row.Value, 2)
		for i, entry := range row.Index {
			local, _ := slices.BinarySearch(b.index, entry)
			b.rows.Row(r)[local] = row.Value[i] / length
		}
		b.bounds = append(b.bounds, row.Bound/length)
	}
	return b
}
