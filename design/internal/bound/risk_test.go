package bound

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"drinc/internal/dense"
)

func riskOf(ball Ball, level float64, windows, columns dense.Matrix, offsets []float64) *Risk {
	return NewRisk(ball, level, columns, Outputs(windows, columns, offsets), offsets)
}

func worstRisk(t *testing.T, r *Risk) WorstRisk {
	t.Helper()
	worst, err := r.Worst(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return worst
}

// With one limit and no support, the worst share γ of the windows each move √(ε/γ) along a.
func TestWorstRiskOfOneLimitHasAClosedForm(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	windows, columns, offset := randomWindows(rng, 20, 5), random(rng, 5, 1), []float64{-2}
	recorded := make([]float64, 20)
	for i := range recorded {
		recorded[i] = outputsAt(windows.Row(i), columns, offset)[0]
	}
	for _, level := range []float64{0.01, 0.25, 0.33} {
		for _, radius := range []float64{0, 1e-10, 0.1, 1e4} {
			risk := riskOf(everywhere.ball(windows, radius), level, windows, columns, offset)
			worst := worstRisk(t, risk)
			near(t, "the bound", worst.Value, cvarByDefinition(recorded, uniform(20), level)+floats.Norm(columns.Data, 2)*math.Sqrt(radius/level), 1e-12)
			if radius > 0 {
				near(t, "σ over its closed form", worst.Sigma/risk.UnboundedSigma(0), 1, 1e-4)
			}
		}
	}
}

func TestWorstRiskAtAHugeRadiusIsTheLargestExcessOnTheBox(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for range 20 {
		windows, columns, offsets := randomWindows(rng, 10, 6), random(rng, 6, 3), random(rng, 1, 3).Data
		want, slopes := math.Inf(-1), columns.Transposed()
		for j, offset := range offsets {
			want = max(want, offset+0.6*floats.Norm(slopes.Row(j), 1))
		}
		near(t, "the bound", worstRisk(t, riskOf(regions["box"].ball(windows, 1e4), 0.2, windows, columns, offsets)).Value, want, 1e-9)
	}
}

func TestInnerMaximumOfAnExcessMatchesBruteForce(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for _, name := range []string{"box", "polytope"} {
		for _, sigma := range []float64{1e-6, 0.1, 1, 10} {
			window, columns, offsets := randomWindows(rng, 1, 2), random(rng, 2, 3), random(rng, 1, 3).Data
			excess, _ := riskOf(regions[name].ball(window, 0.3), 0.5, window, columns, offsets).Excess(sigma)
			for j, got := range excess.Data {
				want := regions[name].bruteMaximum(func(point []float64) float64 {
					return outputsAt(point, columns, offsets)[j] - sigma*math.Pow(floats.Distance(point, window.Data, 2), 2)
				})
				if !(got >= want-1e-9 && got <= want+1e-4*sigma) {
					t.Errorf("%s at σ = %g: the excess is %.9g, and brute force gives %.9g", name, sigma, got, want)
				}
			}
		}
	}
}

// A plan moves some of each window's probability to another point.
type plan struct {
	excesses, probabilities []float64
	distance                float64
}

// Each σ gives a plan, which moves the tail's windows to their worst points. Just below the best σ it
// goes too far, and just above not far enough: the mixture of the two on the ball's edge is a worst case.
func TestADistributionInTheBallReachesTheRiskBound(t *testing.T) {
	const count, entries = 12, 4
	for name, r := range regions {
		rng := rand.New(rand.NewPCG(7, 8))
		for range 40 {
			windows, columns, offsets := randomWindows(rng, count, entries), random(rng, entries, 3), random(rng, 1, 3).Data
			level := 0.05 + 0.5*rng.Float64()
			ball := r.ball(windows, level*math.Pow(10, -0.5-3*rng.Float64()))
			risk := riskOf(ball, level, windows, columns, offsets)
			planAt := func(sigma float64) (p plan) {
				excess, _ := risk.Excess(sigma)
				_, cases := Tail(excess, level)
				pushes := risk.Pushes(sigma)
				for _, c := range cases {
					window, point, moved := windows.Row(c.Window), make([]float64, entries), c.Weight*level
					ball.Support.NewProjector().Project(point, floats.AddTo(make([]float64, entries), window, pushes.Row(c.Limit)))
					if !r.holds(point) {
						t.Fatalf("%s: %v is outside the support", name, point)
					}
					p.excesses = append(p.excesses, slices.Max(outputsAt(point, columns, offsets)), slices.Max(outputsAt(window, columns, offsets)))
					p.probabilities = append(p.probabilities, moved, 1.0/count-moved)
					p.distance += moved * math.Pow(floats.Distance(point, window, 2), 2)
				}
				return p
			}
			worst := worstRisk(t, risk)
			far, short := planAt(worst.Sigma*(1-1e-4)), planAt(worst.Sigma*(1+1e-4))
			if !(short.distance <= ball.Radius && ball.Radius <= far.distance) {
				t.Fatalf("%s: the plans move %g and %g, which should enclose %g", name, short.distance, far.distance, ball.Radius)
			}
			share := (ball.Radius - short.distance) / (far.distance - short.distance)
			floats.Scale(share, far.probabilities)
			floats.Scale(1-share, short.probabilities)
			reached := cvarByDefinition(slices.Concat(far.excesses, short.excesses), slices.Concat(far.probabilities, short.probabilities), level)
			near(t, name+": the worst case's CVaR", reached, worst.Value, 1e-5)

			if coarse, err := risk.Within(t.Context(), 1e-3); err != nil || coarse.Value < reached-1e-12 || coarse.Value > reached+1e-2 {
				t.Fatalf("%s: a coarse search gives %g (%v) for %g", name, coarse.Value, err, reached)
			}
		}
	}
}

func TestSharesAndNearTellTheLimitsThatMatter(t *testing.T) {
	// The worst half are three windows at the limit x ≤ 1 and one at x ≥ −1. Of x ≤ 2.2 and x ≤ 5, only the first is within a swing.
	windows := dense.Of(8, 1, []float64{0.9, 0, -0.8, 0.1, 0.7, -0.1, 0.6, 0.2})
	risk := riskOf(everywhere.ball(windows, 1e-4), 0.5, windows, dense.Of(1, 4, []float64{1, -1, 1, 1}), []float64{-1, -1, -2.2, -5})
	sigma := worstRisk(t, risk).Sigma
	if got := risk.Shares(sigma); !floats.EqualApprox(got, []float64{0.75, 0.25, 0, 0}, 1e-12) {
		t.Errorf("the shares are %v", got)
	}
	if got := risk.Near(sigma); !slices.Equal(got, []bool{true, true, true, false}) {
		t.Errorf("near is %v", got)
	}
}

func TestSaturationIsTheShareOfTheRadiusThatTheSupportBlocks(t *testing.T) {
	// The window would move √(ε/γ), but the box stops it after 1.
	window := dense.New(1, 1)
	for radius, want := range map[float64]float64{0.125: 0, 2: 0.75} {
		risk := riskOf(region{half: 1}.ball(window, radius), 0.5, window, dense.Of(1, 1, []float64{3}), []float64{0})
		near(t, "the saturation", risk.Saturation(), want, 1e-12)
	}
}
