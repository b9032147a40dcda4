package minimax

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

var (
	square = []Face{
		{[]int{0}, []float64{1}, 1}, {[]int{0}, []float64{-1}, 1}, {[]int{1}, []float64{1}, 1}, {[]int{1}, []float64{-1}, 1},
	}
	diamond = []Face{
		{[]int{0, 1}, []float64{1, 1}, 1}, {[]int{0, 1}, []float64{1, -1}, 1}, {[]int{0, 1}, []float64{-1, 1}, 1}, {[]int{0, 1}, []float64{-1, -1}, 1},
	}
)

// distances has a corner for each point of the plane, whose cost is its squared distance from θ.
func distances(points ...[2]float64) Affine {
	f := Affine{Slope: mat.NewDense(2*len(points), 2, nil)}
	for i, point := range points {
		f.Slope.Set(2*i, 0, 1)
		f.Slope.Set(2*i+1, 1, 1)
		f.Constant = append(f.Constant, -point[0], -point[1])
	}
	return f
}

// near is the limit (θ − centre)ᵀξ ≤ 1. On the square it keeps θ in a diamond, and on the diamond in a square.
func near(x, y float64) Affine {
	return Affine{mat.NewDense(3, 2, []float64{1, 0, 0, 1, 0, 0}), []float64{-x, -y, -1}}
}

func TestProblemsOfPlaneGeometryHaveTheirKnownAnswers(t *testing.T) {
	target := distances([2]float64{2, 0.5})
	for name, c := range map[string]struct {
		corners Affine
		limits  []Affine
		faces   []Face
		want    Solution
	}{
		"the circle round an obtuse triangle": {distances([2]float64{0, 0}, [2]float64{2, 0}, [2]float64{0.1, 0.2}), nil, nil, Solution{[]float64{1, 0}, 1, 0}},
		"the circle round an acute triangle":  {distances([2]float64{-3, 0}, [2]float64{3, 0}, [2]float64{0, 9}), nil, nil, Solution{[]float64{0, 4}, 25, 0}},
		"the nearest point of a diamond":      {target, []Affine{near(0, 0)}, square, Solution{[]float64{1, 0}, 1.25, 0}},
		"the nearest point of a square":       {target, []Affine{near(0, 0)}, diamond, Solution{[]float64{1, 0.5}, 1, 0}},
		"diamonds that must grow to touch":    {target, []Affine{near(-3, 0), near(3, 0)}, square, Solution{[]float64{0, 0}, 4.25, 2}},
	} {
		got, err := Solve(t.Context(), Problem{Corners: c.corners, Rows: 2, Limits: c.limits, Faces: c.faces})
		if err != nil {
			t.Fatal(name, err)
		}
		if !floats.EqualApprox(got.Theta, c.want.Theta, 1e-3) || math.Abs(got.Cost-c.want.Cost) > 1e-4 || math.Abs(got.Shortfall-c.want.Shortfall) > 1e-6 {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
	}
}

// The problem is convex, so a better point anywhere would show as a better one nearby.
func TestNoNeighbourOfARandomProblemsAnswerIsBetter(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	normal := func(count int) []float64 {
		values := make([]float64, count)
		for i := range values {
			values[i] = random.NormFloat64()
		}
		return values
	}
	const unknowns, rows, corners = 3, 2, 5
	short := 0
	for trial := range 60 {
		p := Problem{Corners: Affine{mat.NewDense(rows*corners, unknowns, normal(rows*corners*unknowns)), normal(rows * corners)}, Rows: rows, Faces: square}
		for range 3 {
			p.Limits = append(p.Limits, Affine{mat.NewDense(3, unknowns, normal(3*unknowns)), append(normal(2), -3*random.Float64())})
		}
		excess := func(theta []float64) float64 {
			worst := math.Inf(-1)
			for _, limit := range p.Limits {
				c := limit.at(theta)
				worst = max(worst, math.Abs(c[0])+math.Abs(c[1])+c[2])
			}
			return worst
		}
		s, err := Solve(t.Context(), p)
		if err != nil || excess(s.Theta) > s.Shortfall+1e-4 {
			t.Fatalf("problem %d: %+v breaks its limits, or %v", trial, s, err)
		}
		if s.Shortfall > 0 {
			short++
		}
		for range 300 {
			other := floats.AddScaledTo(make([]float64, unknowns), s.Theta, 0.05*random.Float64(), normal(unknowns))
			if s.Shortfall > 0 && excess(other) < s.Shortfall-1e-6 {
				t.Fatalf("problem %d: %v falls short by less than %+v", trial, other, s)
			}
			if excess(other) <= s.Shortfall && slices.Max(costs(p.Corners.at(other), rows)) < s.Cost*(1-1e-6) {
				t.Fatalf("problem %d: %v costs less than %+v", trial, other, s)
			}
		}
	}
	if short < 10 || short > 50 {
		t.Errorf("%d of 60 problems fall short, so one kind is hardly tested", short)
	}
}

func TestSolveEndsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Solve(ctx, Problem{Corners: distances([2]float64{2, 0}), Rows: 2, Limits: []Affine{near(0, 0)}, Faces: square}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
