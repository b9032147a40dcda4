package baseline

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"drinc/design"
	"drinc/design/baseline/internal/minimax"
	"drinc/design/internal/support"
)

var (
	errUnbounded = errors.New("the noise is unbounded, so it has no worst case")
	errNoCorner  = errors.New("the corners of the noise's support could not be found")
)

// far is so many sizes of a polytope away that the nearest point is a corner.
const far = 1e7

// polytope is the support of a window, which lists each step's [w; v], newest
// first. Its coordinates run from −1 to 1: an entry is centre + half·coordinate.
type polytope struct {
	centre, half []float64
	// cuts are the support's own rows, in those coordinates.
	cuts []support.Row
}

func newPolytope(p design.Problem) (*polytope, error) {
	scale := slices.Repeat(p.Scale, p.Horizon+1)
	lower, upper := slices.Repeat([]float64{math.Inf(-1)}, len(scale)), slices.Repeat([]float64{math.Inf(1)}, len(scale))
	copy(lower, slices.Repeat(p.Support.Lower, p.Horizon+1))
	copy(upper, slices.Repeat(p.Support.Upper, p.Horizon+1))
	for i, unit := range scale {
		if unit == 0 { // a channel without noise
			lower[i], upper[i] = 0, 0
		} else {
			lower[i], upper[i] = lower[i]/unit, upper[i]/unit
		}
	}
	cuts := windowCuts(p)
	if err := closeBox(lower, upper, inCoordinates(cuts, make([]float64, len(scale)), scale)); err != nil {
		return nil, err
	}

	s := new(polytope)
	for i, unit := range scale {
		s.centre, s.half = append(s.centre, unit*(upper[i]+lower[i])/2), append(s.half, unit*(upper[i]-lower[i])/2)
	}
	s.cuts = inCoordinates(cuts, s.centre, s.half)
	return s, nil
}

// windowCuts returns the support's rows over a window.
func windowCuts(p design.Problem) (cuts []support.Row) {
	n, _, outputs := p.Plant.Dims()
	for i, bound := range p.Support.Bound {
		cuts = append(cuts, support.Place(p.Support.Matrix.RawRowView(i), bound, n, outputs, p.Horizon)...)
	}
	return cuts
}

// inCoordinates rewrites cuts for entry = centre + unit·coordinate, with rows of unit length.
func inCoordinates(cuts []support.Row, centre, unit []float64) (rewritten []support.Row) {
	for _, cut := range cuts {
		row := cut.Rescaled(unit)
		for i, entry := range cut.Index {
			row.Bound -= cut.Value[i] * centre[entry]
		}
		if length := floats.Norm(row.Value, 2); length > 0 {
			floats.Scale(1/length, row.Value)
			row.Bound /= length
			rewritten = append(rewritten, row)
		}
	}
	return rewritten
}

// closeBox replaces each infinite bound by how far the cuts let that entry go.
func closeBox(lower, upper []float64, cuts []support.Row) error {
	projector := support.New(slices.Clone(lower), slices.Clone(upper), cuts).NewProjector()
	point, target := make([]float64, len(lower)), make([]float64, len(lower))
	for _, bounds := range [][]float64{lower, upper} {
		for i, bound := range bounds {
			if !math.IsInf(bound, 0) {
				continue
			}
			clear(target)
			target[i] = math.Copysign(far, bound)
			projector.Project(point, target)
			if floats.Norm(point, math.Inf(1)) > far/1000 {
				return errUnbounded
			}
			bounds[i] = point[i]
		}
	}
	if projector.Failed {
		return errNoCorner
	}
	return nil
}

// corners returns the corners in random directions, each followed by a 1.
func (s *polytope) corners(ctx context.Context, count int, rng *rand.Rand) (*mat.Dense, error) {
	entries := len(s.centre)
	projector := support.New(slices.Repeat([]float64{-1}, entries), slices.Repeat([]float64{1}, entries), s.cuts).NewProjector()
	corners, target := mat.NewDense(count, entries+1, nil), make([]float64, entries)
	for c := range count {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		for i := range target {
			target[i] = far * rng.NormFloat64()
		}
		projector.Project(corners.RawRowView(c)[:entries], target)
		corners.Set(c, entries, 1)
	}
	if projector.Failed {
		return nil, errNoCorner
	}
	return corners, nil
}

func (s *polytope) faces() (faces []minimax.Face) {
	for i := range s.centre {
		for _, side := range []float64{-1, 1} {
			faces = append(faces, minimax.Face{Columns: []int{i}, Values: []float64{side}, Bound: 1})
		}
	}
	for _, cut := range s.cuts {
		// A cut that misses the box adds nothing but poor scaling.
		if cut.Bound < floats.Norm(cut.Value, 1) {
			faces = append(faces, minimax.Face{Columns: cut.Index, Values: cut.Value, Bound: cut.Bound})
		}
	}
	return faces
}
