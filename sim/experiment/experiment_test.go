package experiment

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"sync"
	"testing"

	"gonum.org/v1/gonum/floats"

	"drinc/sim/compare"
	"drinc/sim/internal/noise"
)

var (
	small    = Settings{Seed: 3, Draws: 1, Distributions: 1, Runs: 100}
	shares   []float64
	smallRun = sync.OnceValues(func() (*Result, error) {
		watched := small
		watched.Progress = func(share float64) { shares = append(shares, share) }
		return Run(context.Background(), watched)
	})
)

func smallResult(t *testing.T) *Result {
	t.Helper()
	result, err := smallRun()
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func TestWorstCaseReachesTheCostBoundAndNothingInTheBallExceedsEitherBound(t *testing.T) {
	for _, study := range smallResult(t).Studies {
		if len(study.Checks) != 2 {
			t.Fatalf("%s: %d checks", study.Noise, len(study.Checks))
		}
		for _, c := range study.Checks {
			// The distribution aimed at a limit must come near the CVaR bound, or it tests nothing.
			if !c.Holds() || !c.Tight || c.Distributions != 10 || c.LargestCVaR < c.CVaRBound-0.5 {
				t.Errorf("%s: %+v", study.Noise, c)
			}
		}
	}
}

func TestCheckFailsWhenABoundIsExceededOrATightOneIsMissed(t *testing.T) {
	for _, c := range []Check{
		{CostBound: 1, WorstCaseCost: 1, LargestCost: 1.001},
		{CostBound: 1, WorstCaseCost: 1, LargestCost: 1, LargestCVaR: 0.001},
		{CostBound: 1, WorstCaseCost: 0.999, LargestCost: 0.999, Tight: true},
	} {
		if c.Holds() {
			t.Errorf("%+v holds", c)
		}
	}
}

func TestUnderTheFarthestShiftDRInCBeatsBothZeroMeanLQGs(t *testing.T) {
	for _, study := range smallResult(t).Studies {
		trained, far := study.Shifts[0].Outcomes, study.Shifts[len(study.Shifts)-1].Outcomes
		for _, other := range []string{compare.LQG, compare.RobustLQG} {
			if far[compare.DRInC].Cost.Mean >= far[other].Cost.Mean {
				t.Errorf("%s: DRInC costs %v and %s %v", study.Noise, far[compare.DRInC].Cost, other, far[other].Cost)
			}
		}
		if far[compare.DRInC].Violations.Mean > 0.01 || far[compare.LQG].Violations.Mean < 0.05 {
			t.Errorf("%s: violations %v and %v", study.Noise, far[compare.DRInC].Violations, far[compare.LQG].Violations)
		}
		// With white noise of a known mean, no linear controller beats that LQG.
		for name, outcome := range trained {
			if outcome.Cost.Mean < trained[compare.LQGWithMean].Cost.Mean {
				t.Errorf("%s: %s beats the LQG with the mean on the training noise", study.Noise, name)
			}
		}
	}
}

func TestTrialRunAloneGivesWhatItGaveAmongOthers(t *testing.T) {
	alone := plan(small)[0]
	if err := alone.testRandom(t.Context()); err != nil {
		t.Fatal(err)
	}
	if !reflect.DeepEqual(pool([]*trial{alone}), smallResult(t).Studies[0].Random) {
		t.Error("the same seed gave other scores")
	}
}

func TestRecordOnWhichDRInCIsInfeasibleIsKeptWithGrownLimits(t *testing.T) {
	hard := plan(Defaults())[1]
	if err := hard.train(t.Context(), hard.family.far); err != nil {
		t.Fatal(err)
	}
	shortfall, designedFor := hard.contenders[0].Shortfall, hard.certified[0].Limits.Bound[0]
	if shortfall == 0 || math.Abs(designedFor-6.4-shortfall) > 2e-3 || hard.problem.Limits.Bound[0] != 6.4 {
		t.Errorf("shortfall %g, designed for %g, scored against %g", shortfall, designedFor, hard.problem.Limits.Bound[0])
	}
}

func TestScatteredAtomsAreInTheSupportAtTheDistanceAndNearestToTheirOwnWindow(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	training := sample(noise.Beta(0.5), windows, windowSteps, rng)
	atoms := scatter(training, 300, 0.12, rng)
	var distance float64
	for i, atom := range atoms {
		apart := make([]float64, windows)
		for j, window := range training {
			apart[j] = floats.Distance(entries(atom), entries(window), 2)
		}
		distance += math.Pow(floats.Min(apart), 2) / 300
		if floats.MinIdx(apart) != i%windows || floats.Min(entries(atom)) < noise.Lower || floats.Max(entries(atom)) > noise.Upper {
			t.Fatalf("atom %d is %v", i, entries(atom))
		}
	}
	if math.Abs(distance-0.12) > 1e-12 {
		t.Errorf("squared distance %g", distance)
	}
}

func TestDistanceBetweenShapesIsThatOfAKnownShift(t *testing.T) {
	f := family{near: 0, at: func(shift float64) noise.Distribution {
		return func(rng *rand.Rand) float64 { return shift + rng.NormFloat64() }
	}}
	if got := f.distanceTo(0.1); math.Abs(got-0.3) > 1e-9 {
		t.Errorf("30 entries moved by 0.1 are %g away", got)
	}
}

func TestIntervalIsStudents(t *testing.T) {
	// The tables give 4.3027 for two degrees of freedom.
	if got := estimate([]float64{1, 2, 3}); got.Mean != 2 || math.Abs(got.Interval-4.3027/math.Sqrt(3)) > 1e-4 {
		t.Errorf("got %+v", got)
	}
}

func TestProgressRisesToAllWithTheLastTestDistribution(t *testing.T) {
	smallResult(t)
	if !slices.IsSorted(shares) || shares[len(shares)-1] != 1 {
		t.Errorf("got %v", shares)
	}
}

func TestCancelledRunReturnsTheContextsError(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Run(ctx, small); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}
