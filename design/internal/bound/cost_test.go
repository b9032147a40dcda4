package bound

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"drinc/internal/dense"
)

func costOf(ball Ball, windows, columns dense.Matrix, offset []float64) *Cost {
	return NewCost(ball, columns, Outputs(windows, columns, offset))
}

func worstCost(t *testing.T, c *Cost) WorstCost {
	t.Helper()
	worst, err := c.Worst(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return worst
}

// outputsAt returns columnsᵀξ + offset.
func outputsAt(point []float64, columns dense.Matrix, offset []float64) []float64 {
	z := slices.Clone(offset)
	for e, v := range point {
		floats.AddScaled(z, v, columns.Row(e))
	}
	return z
}

func stageCost(point []float64, columns dense.Matrix, offset []float64) float64 {
	z := outputsAt(point, columns, offset)
	return floats.Dot(z, z)
}

// With one output and no support, the worst distribution stretches the output's rms by ‖L‖√ε.
func TestWorstCostOfOneOutputHasAClosedForm(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	windows, columns, offset := randomWindows(rng, 20, 5), random(rng, 5, 1), []float64{0.4}
	gain, rms := floats.Norm(columns.Data, 2), 0.0
	for i := range windows.Rows {
		rms = math.Hypot(rms, outputsAt(windows.Row(i), columns, offset)[0]/math.Sqrt(20))
	}
	for _, radius := range []float64{0, 1e-12, 1e-3, 1, 1e4} {
		worst := worstCost(t, costOf(everywhere.ball(windows, radius), windows, columns, offset))
		near(t, "the bound", worst.Value, math.Pow(rms+gain*math.Sqrt(radius), 2), 1e-11)
		if !worst.Tight {
			t.Errorf("the bound at radius %g is not tight", radius)
		}
		if radius >= 1e-3 {
			near(t, "λ", worst.Lambda, gain*gain+gain*rms/math.Sqrt(radius), 1e-4)
		}
	}
}

// For ξ² on [−1, 1] with one window at 1/2, no distribution costs more than 1, which takes a radius
// of 1/4. Beyond that λ stays at ‖L‖² = 1, and the bound ε + 3/4 is safe but not reached.
func TestCostBoundIsTightOnlyUntilTheSupportStopsTheWorstCase(t *testing.T) {
	windows, columns := dense.Of(1, 1, []float64{0.5}), dense.Of(1, 1, []float64{1})
	for _, c := range []struct {
		radius, want float64
		tight        bool
	}{{0.04, 0.49, true}, {0.24, math.Pow(0.5+math.Sqrt(0.24), 2), true}, {0.26, 1.01, false}, {100, 100.75, false}} {
		worst := worstCost(t, costOf(region{half: 1}.ball(windows, c.radius), windows, columns, []float64{0}))
		if near(t, "the bound", worst.Value, c.want, 1e-9); worst.Tight != c.tight {
			t.Errorf("at radius %g tight is %v", c.radius, worst.Tight)
		}
	}
}

func TestInnerMaximumOfTheCostMatchesBruteForce(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for _, name := range []string{"box", "polytope"} {
		for _, above := range []float64{1e-8, 1e-2, 0.5, 5} {
			window, columns, offset := randomWindows(rng, 1, 2), random(rng, 2, 3), random(rng, 1, 3).Data
			cost := costOf(regions[name].ball(window, 0.3), window, columns, offset)
			lambda := (1 + above) * cost.Norm()
			want := regions[name].bruteMaximum(func(point []float64) float64 {
				return stageCost(point, columns, offset) - lambda*math.Pow(floats.Distance(point, window.Data, 2), 2)
			})
			// Any old outputs may serve as a start. The grid misses the maximum by about λ times its squared spacing.
			value, _ := cost.At(lambda, random(rng, 1, 3))
			if miss := value - 0.3*lambda - want; !(miss >= -1e-9 && miss <= 1e-4*lambda) {
				t.Errorf("%s, λ %g above ‖L‖²: s_i differs from brute force by %g", name, above, miss)
			}
			if value, _ := cost.At(0.99*cost.Norm(), dense.New(1, 3)); !math.IsNaN(value) {
				t.Errorf("%s: a λ below ‖L‖² gives the bound %g", name, value)
			}
		}
	}
}

// A distribution in the ball that reaches an upper bound proves that the bound is the worst cost.
func TestWorstPointsLieInTheBallAndReachATightCostBound(t *testing.T) {
	for name, r := range regions {
		rng, tight := rand.New(rand.NewPCG(5, 6)), 0
		for range 40 {
			windows, columns, offset := randomWindows(rng, 12, 5), random(rng, 5, 3), random(rng, 1, 3).Data
			radius := math.Pow(10, 1-4*rng.Float64())
			cost := costOf(r.ball(windows, radius), windows, columns, offset)
			worst := worstCost(t, cost)
			points, mean := cost.WorstPoints(worst.Lambda), 0.0
			for i := range points.Rows {
				if mean += stageCost(points.Row(i), columns, offset) / 12; !r.holds(points.Row(i)) {
					t.Fatalf("%s: %v is outside the support", name, points.Row(i))
				}
			}
			if distance := math.Pow(floats.Distance(points.Data, windows.Data, 2), 2) / 12; !(distance <= radius*(1+1e-12) && mean <= worst.Value*(1+1e-12)) {
				t.Fatalf("%s: distance %.15g and cost %.15g exceed %.15g or %.15g", name, distance, mean, radius, worst.Value)
			}
			if worst.Tight {
				tight++
				near(t, name+": the worst points' cost", mean, worst.Value, 1e-6)
			}
		}
		if tight < 20 {
			t.Errorf("%s: only %d of 40 bounds are tight", name, tight)
		}
	}
}

func TestCondensedKeepsTheBoundWithFewerWindowsOnlyWhereTheSupportIsUnbounded(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 8))
	for name, r := range regions {
		for _, entries := range []int{2, 6} { // with 2, the moments of 4 outputs are singular
			for _, radius := range []float64{0, 0.01, 3} {
				windows := randomWindows(rng, 50, entries)
				cost := costOf(r.ball(windows, radius), windows, random(rng, entries, 4), random(rng, 1, 4).Data)
				condensed, count := cost.Condensed(), 50
				if name == "unbounded" {
					count = 4
				}
				if condensed.Nominal.Rows != count {
					t.Fatalf("%s: %d windows are left, want %d", name, condensed.Nominal.Rows, count)
				}
				near(t, name+": the condensed bound", worstCost(t, condensed).Value, worstCost(t, cost).Value, 1e-10)
			}
		}
	}
}
