package support

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// randomSet holds the origin. Some rows repeat or oppose others, and some entries are pinned, so corners are degenerate.
func randomSet(rng *rand.Rand, size int) (set *Set, rows []Row) {
	lower, upper := make([]float64, size), make([]float64, size)
	for i := range size {
		lower[i], upper[i] = -rng.Float64(), rng.Float64()
		switch rng.IntN(8) {
		case 0:
			lower[i], upper[i] = 0, 0
		case 1:
			upper[i] = math.Inf(1)
		}
	}
	for range rng.IntN(3 * size) {
		row := Row{Index: rng.Perm(size)[:1+rng.IntN(size)], Bound: float64(rng.IntN(3)) / 4}
		for range row.Index {
			row.Value = append(row.Value, float64(1+rng.IntN(3))*float64(2*rng.IntN(2)-1))
		}
		if rows = append(rows, row); rng.IntN(4) == 0 {
			rows = append(rows, Row{row.Index, floats.ScaleTo(make([]float64, len(row.Value)), -1, row.Value), row.Bound})
		}
	}
	return New(lower, upper, rows), rows
}

func TestProjectionIsInsideAndNoPointInsideIsNearer(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for trial := range 1000 {
		size := 1 + rng.IntN(7)
		set, rows := randomSet(rng, size)
		projector := set.NewProjector()
		var points, aways [][]float64
		for range 12 {
			point, target, distance := make([]float64, size), make([]float64, size), math.Pow(10, 10*rng.Float64()-1)
			for i := range target {
				target[i] = distance * rng.NormFloat64()
			}
			projector.Project(point, target)
			rounding := 1e-11 * (1 + floats.Norm(point, 2))
			for _, row := range rows {
				if over := (Normal{Index: row.Index, Value: row.Value}).Dot(point) - row.Bound; over > rounding {
					t.Fatalf("trial %d: a row is broken by %g", trial, over)
				}
			}
			for i, v := range point {
				if v < set.lower[i]-rounding || v > set.upper[i]+rounding {
					t.Fatalf("trial %d: entry %d is out of bounds", trial, i)
				}
			}
			away := floats.SubTo(make([]float64, size), target, point)
			pushes := projector.AppendPushes(nil, point, target)
			if got, want := floats.Norm(pushes, 2), floats.Norm(away, 2); math.Abs(got-want) > 1e-10*(1+want) {
				t.Fatalf("trial %d: the face's normals explain %g of a move of %g", trial, got, want)
			}
			points, aways = append(points, point), append(aways, away)
		}
		for k, away := range aways {
			for _, other := range points {
				toward := floats.SubTo(make([]float64, size), other, points[k])
				if gain := floats.Dot(away, toward); gain > 1e-10*(1+floats.Norm(away, 2)+floats.Norm(points[k], 2))*(1+floats.Norm(toward, 2)+floats.Norm(points[k], 2)) {
					t.Fatalf("trial %d: another point of the set is nearer, by %g", trial, gain)
				}
			}
		}
		if projector.Failed {
			t.Fatalf("trial %d did not converge", trial)
		}
	}
}
