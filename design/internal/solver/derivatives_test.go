package solver

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"drinc/design/internal/support"
	"drinc/internal/dense"
)

const testTheta, testEntries = 4, 6

func randomAffine(rng *rand.Rand, rows int, size float64) Affine {
	a := Affine{make([]float64, rows), dense.New(rows, Unknowns(testTheta))}
	for i := range a.Base {
		a.Base[i] = size * rng.NormFloat64()
		for j := range testTheta {
			a.Basis.Row(i)[j] = size * rng.NormFloat64()
		}
	}
	return a
}

// testSupports returns sets that hold the cube of side 1 about the origin.
func testSupports() map[string]*support.Set {
	side := func(v float64) []float64 { return slices.Repeat([]float64{v}, testEntries) }
	rows := []support.Row{
		{Index: []int{0, 1}, Value: []float64{1, 0.3}, Bound: 0.66},
		{Index: []int{1, 2, 3}, Value: []float64{-1, 0.2, 0.1}, Bound: 0.66},
	}
	return map[string]*support.Set{
		"unbounded": support.New(side(math.Inf(-1)), side(math.Inf(1)), nil),
		"box":       support.New(side(-0.55), side(0.6), nil),
		"polytope":  support.New(side(-0.6), side(0.7), rows),
	}
}

func randomSolver(set *support.Set, inputs int) *Solver {
	rng := rand.New(rand.NewPCG(1, 2))
	windows := dense.New(25, testEntries)
	for i := range windows.Data {
		windows.Data[i] = rng.Float64() - 0.5
	}
	return New(&Programme{
		CostWindows: windows, RiskWindows: windows, Support: set, Regularization: 0.1, Risk: 0.3, Inputs: inputs, Reach: 1,
		Cost:   Outputs{randomAffine(rng, 3*testEntries, 0.3), randomAffine(rng, 3, 0.3)},
		Limits: Outputs{randomAffine(rng, 2*testEntries, 0.5), randomAffine(rng, 2, 0.1)},
		Margin: randomAffine(rng, 6*inputs*inputs, 0.1),
	})
}

// checkDerivatives compares a term's model of f + B, at central duals, with differences.
func checkDerivatives(t *testing.T, newTerm func() term) {
	t.Helper()
	x := []float64{0.1, -0.2, 0.3, 0.05, 5, 1.5, 0, 6}
	evaluate := func(x []float64) (value float64, gradient []float64, hessian dense.Matrix) {
		term, m := newTerm(), newModel(len(x))
		objective, barrier := term.try(x, 0)
		if barrier == outside {
			t.Fatal("the point is outside")
		}
		term.accept(move{mu: 1, length: 1})
		term.expand(m, 1)
		floats.Add(m.objective, m.barrier)
		return objective + barrier, m.objective, m.hessian
	}
	_, gradient, hessian := evaluate(x)
	tau := len(x) + quantile
	upper := func(i, j int) float64 { return hessian.Row(min(i, j))[max(i, j)] }
	const h = 1e-5
	for i := range x {
		ahead, behind := slices.Clone(x), slices.Clone(x)
		ahead[i] += h
		behind[i] -= h
		high, highGradient, _ := evaluate(ahead)
		low, lowGradient, _ := evaluate(behind)
		if want := (high - low) / (2 * h); math.Abs(gradient[i]-want) > 1e-6*(1+math.Abs(want)) {
			t.Errorf("gradient %d is %.9g, differences give %.9g", i, gradient[i], want)
		}
		for j := range x {
			got := upper(i, j)
			if upper(tau, tau) > 0 { // τ follows the other unknowns
				got -= upper(i, tau) * upper(j, tau) / upper(tau, tau)
			}
			if want := (highGradient[j] - lowGradient[j]) / (2 * h); math.Abs(got-want) > 1e-4*(1+math.Abs(want)) {
				t.Errorf("Hessian (%d, %d) is %.9g, differences give %.9g", i, j, got, want)
			}
		}
	}
}

func TestCostDerivativesMatchDifferences(t *testing.T) {
	for name, set := range testSupports() {
		t.Run(name, func(t *testing.T) {
			for _, radius := range []float64{0, 0.2} {
				checkDerivatives(t, func() term {
					cost := randomSolver(set, 1).newCostTerm(radius)
					cost.weight = 3
					return cost
				})
			}
		})
	}
}

func TestLimitDerivativesMatchDifferences(t *testing.T) {
	for name, set := range testSupports() {
		t.Run(name, func(t *testing.T) {
			for _, radius := range []float64{0, 0.2} {
				checkDerivatives(t, func() term {
					s := randomSolver(set, 1)
					limits := s.newLimitsTerm(s.Limits, make([]float64, s.unknowns()), radius, ceiling{free: true})
					limits.entryWeight = 1e-30 // the exact Hessian
					return limits
				})
			}
		})
	}
}

func TestMarginDerivativesMatchDifferences(t *testing.T) {
	for _, inputs := range []int{1, 2} {
		for _, sampled := range []bool{false, true} {
			checkDerivatives(t, func() term {
				s := randomSolver(testSupports()["box"], inputs)
				s.Sampled = sampled
				return s.newMarginTerm(ceiling{free: true})
			})
		}
	}
}
