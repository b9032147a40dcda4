package solver

import (
	"math"
	"slices"
	"testing"

	"drinc/design/internal/support"
	"drinc/internal/dense"
)

// affine has a row for each entry of base, with its slopes in the first unknowns.
func affine(base []float64, slopes ...[]float64) Affine {
	a := Affine{base, dense.New(len(base), Unknowns(testTheta))}
	for i, row := range slopes {
		copy(a.Basis.Row(i), row)
	}
	return a
}

// offsetProgramme has one entry of noise, a gain θ₀ and the offsets θ₁ and θ₂. It costs (θ₀ξ)² + θ₁² + θ₂².
func offsetProgramme(limits Outputs) *Programme {
	windows := dense.Of(4, 1, []float64{-1, -0.5, 0.5, 1})
	return &Programme{
		CostWindows: windows, RiskWindows: windows, Support: support.New([]float64{math.Inf(-1)}, []float64{math.Inf(1)}, nil),
		Cost:   Outputs{affine(make([]float64, 3), []float64{1}), affine(make([]float64, 3), nil, []float64{0, 1}, []float64{0, 0, 1})},
		Limits: limits, Risk: 0.5, Reach: 1,
	}
}

func goalAt(radius float64) Goal {
	return Goal{Radius: radius, CostRadius: radius, Tolerance: 1e-7, ShortfallTolerance: 2e-6, Allowance: 1e-9}
}

func TestRecessionLowersEveryLimitThatAnOffsetCanAndRaisesNone(t *testing.T) {
	for name, c := range map[string]struct {
		offsets    [][]float64
		unaffected []bool
	}{
		"two-sided":            {[][]float64{{0, 1, 2}, {0, -1, -2}}, []bool{true, true}},
		"one-sided beside":     {[][]float64{{0, 1, 2}, {0, -1, -2}, {0, 1, 0}}, []bool{true, true, false}},
		"a narrow wedge":       {[][]float64{{0, 1, 0.01}, {0, -1, 0.01}}, []bool{false, false}},
		"a closed triangle":    {[][]float64{{0, 1, 0}, {0, 0, 1}, {0, -1, -1}}, []bool{true, true, true}},
		"only by the gain":     {[][]float64{{1, 0, 0}, {0, 1, 0}}, []bool{true, false}},
		"rounding is no hold":  {[][]float64{{0, 0, 1e-17}, {0, 1, 0}}, []bool{true, false}},
		"nor does it block":    {[][]float64{{0, -1e-17, 0}, {0, 1, 0}}, []bool{true, false}},
		"there are no offsets": {[][]float64{nil, nil}, []bool{true, true}},
	} {
		count := len(c.offsets)
		p := offsetProgramme(Outputs{affine(slices.Repeat([]float64{1}, count), []float64{1}), affine(make([]float64, count), c.offsets...)})
		away := p.recession()
		if got := away.unaffected(); !slices.Equal(got, c.unaffected) {
			t.Errorf("%s: unaffected is %v", name, got)
		}
		if rates := p.Limits.Offset.at(away.direction); slices.Max(rates) > 1e-14 {
			t.Errorf("%s: the direction changes the limits by %v", name, rates)
		}
	}
}

// The limits ±((1 + θ₀)ξ + θ₁ + θ₂) + 0.1 ≤ 0 fall short by 0.1 at best, where σ is 0. There
// the limit θ₀ξ + θ₁ ≤ 0 would need an infinite offset, so no design attains that shortfall.
func TestShortfallThatOnlyAnInfiniteOffsetAttainsIsFoundPrecisely(t *testing.T) {
	s := New(offsetProgramme(Outputs{
		affine([]float64{1, -1, 0}, []float64{1}, []float64{-1}, []float64{1}),
		affine([]float64{0.1, 0.1, 0}, []float64{0, 1, 1}, []float64{0, -1, -1}, []float64{0, 1}),
	}))
	outcome, err := s.Solve(t.Context(), goalAt(0.5))
	if err != nil || outcome.Obstacle != Limits || outcome.Unconverged || math.Abs(outcome.Objective-0.1) > 1e-6 || outcome.Shares[2] != 0 {
		t.Fatalf("got %+v, %v", outcome, err)
	}
	if worst, err := s.riskAt(outcome.Theta, 0.5).Worst(t.Context()); err != nil || math.Abs(worst.Value-0.1) > 1e-6 {
		t.Errorf("the nearest design falls short by %.9g (%v)", worst.Value, err)
	}
}

func TestOutcomeIsConstrainedEvenIfTheOptimumWithoutLimitsCostsNothing(t *testing.T) {
	atLeastTwo := Outputs{affine([]float64{0}), affine([]float64{2}, []float64{0, -1})}
	outcome, err := New(offsetProgramme(atLeastTwo)).Solve(t.Context(), goalAt(0))
	if err != nil || !outcome.Constrained || math.Abs(outcome.Objective-4) > 1e-6 {
		t.Errorf("got %+v, %v", outcome, err)
	}
}
