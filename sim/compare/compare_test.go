package compare

import (
	"context"
	"errors"
	"math"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"drinc/control"
	"drinc/design"
	"drinc/params"
	"drinc/record"
	"drinc/sim"
)

func loadCase(t *testing.T, name string) design.Problem {
	t.Helper()
	folder := "../../testdata/cases/" + name
	config, err := params.ReadFile(folder+"/params.yaml", "")
	if err != nil {
		t.Fatal(err)
	}
	p := config.Problem
	if p.Record, _, err = record.Read(t.Context(), config, record.Options{}, folder+"/samples.csv"); err != nil {
		t.Fatal(err)
	}
	return p
}

func prepare(t *testing.T, p design.Problem) (*Field, map[string]Contender) {
	t.Helper()
	field, err := Prepare(t.Context(), p, design.Settings{}, 1)
	if err != nil {
		t.Fatal(err)
	}
	byName := map[string]Contender{}
	for _, c := range field.Contenders {
		byName[c.Name] = c
	}
	return field, byName
}

func TestPaperCaseHasEveryContenderAndTheRobustOneSaysItsShortfall(t *testing.T) {
	_, contenders := prepare(t, loadCase(t, "paper-bimodal"))
	for _, name := range []string{DRInC, Empirical, Robust, LQG, LQGWithMean, RobustLQG, LQGWithObserver} {
		if c := contenders[name]; c.Policy == nil || (c.Note != "") != (name == Robust) {
			t.Errorf("%s: %+v", name, c)
		}
	}
	if c := contenders[Robust]; math.Abs(c.Shortfall-1.4) > 1e-5 || !strings.Contains(c.Note, "shortfall, 1.4") {
		t.Errorf("robust: shortfall %g, note %q", c.Shortfall, c.Note)
	}
}

func TestContenderThatDoesNotExistSaysWhyAndLeavesTheOthers(t *testing.T) {
	for name, missing := range map[string]string{"unbounded-noise": Robust, "infeasible": DRInC} {
		_, contenders := prepare(t, loadCase(t, name))
		if c := contenders[missing]; c.Policy != nil || c.Note == "" || contenders[RobustLQG].Policy == nil {
			t.Errorf("%s: %+v", name, contenders)
		}
	}
}

func TestDesignOutOfTimeLeavesTheBaselinesTheRadiusThatWasGiven(t *testing.T) {
	field, err := Prepare(t.Context(), loadCase(t, "paper-bimodal"), design.Settings{TimeLimit: time.Nanosecond}, 1)
	if err != nil || field.Design.Status != design.OutOfTime || *field.Problem.Radius != 0.1 {
		t.Fatalf("%v, %+v", err, field)
	}
}

func TestCancelledComparisonReturnsTheContextsError(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Prepare(ctx, loadCase(t, "paper-bimodal"), design.Settings{}, 1); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}

func TestScoreFromRestEqualsTheClosedLoopMapOnNoisePaddedWithZeros(t *testing.T) {
	p := loadCase(t, "paper-bimodal")
	field, contenders := prepare(t, p)
	p.Limits.Bound = []float64{2, 2, 2, 2}
	runs, _, err := RunsOf(p, p.Record)
	if err != nil {
		t.Fatal(err)
	}
	want := sim.NewScorer(p.Weights, p.Limits)
	for _, rows := range runs {
		for step := range rows.RawMatrix().Rows {
			window := mat.NewVecDense(30, nil)
			for age := range min(step, 9) + 1 {
				row := rows.RawRowView(step - age)
				copy(window.RawVector().Data[2*(9-age):], row[:2])
				window.SetVec(20+9-age, row[2])
			}
			var z mat.VecDense
			z.MulVec(field.Design.Controller.Phi, window)
			want.Add(z.RawVector().Data[:2], z.RawVector().Data[2:])
		}
	}
	got := runs.Score(p, contenders[DRInC].Policy)
	if math.Abs(got.Cost-want.Cost()) > 1e-9 || got.Violations != want.Violations() || got.Violations == 0 {
		t.Errorf("got %+v, want %g and %g", got, want.Cost(), want.Violations())
	}
}

func TestMeasuredSensitivityGivesTheMarginThatTheModelPredicts(t *testing.T) {
	expect := func(what string, p design.Problem, policy sim.Policy, want control.Margin) {
		if got := Sensitivity(p, policy).Margin; math.Abs(float64(got/want)-1) > 1e-3 {
			t.Errorf("%s: margin %v, want %v", what, got, want)
		}
	}
	p := loadCase(t, "offset")
	field, contenders := prepare(t, p)
	expect("a design with an offset", p, contenders[DRInC].Policy, field.Design.Controller.Certificate.DiskMargin)

	p = loadCase(t, "two-masses")
	p.Plant.Delay = 1
	lqg, err := p.StartUp()
	if err != nil {
		t.Fatal(err)
	}
	policy, err := sim.StartUp(p)
	if err != nil {
		t.Fatal(err)
	}
	expect("LQG with two inputs and a delay", p, policy, lqg.Margin())

	// This loop rings for a minute at 1 kHz.
	config, err := params.FromValues(map[string]any{
		"plant.A": "0 1; 0 0", "plant.B": "0; 1", "plant.C": "1 0", "plant.continuous": true, "plant.period": 0.001,
		"cost.weights": "0.01 0 1", "noise.guess": "0 0.0001 1",
	})
	if err != nil {
		t.Fatal(err)
	}
	if lqg, err = config.Problem.StartUp(); err != nil {
		t.Fatal(err)
	}
	if policy, err = sim.StartUp(config.Problem); err != nil {
		t.Fatal(err)
	}
	expect("a slow loop at a high rate", config.Problem, policy, lqg.Margin())
}

func TestTradeOffHasARisingBoundAndPassesThroughTheDesign(t *testing.T) {
	p := loadCase(t, "paper-bimodal")
	field, contenders := prepare(t, p)
	runs, _, err := RunsOf(p, p.Record)
	if err != nil {
		t.Fatal(err)
	}
	points, err := field.TradeOff(t.Context(), runs)
	if err != nil || len(points) < 5 {
		t.Fatal(points, err)
	}
	for i, point := range points[1:] {
		if point.Radius <= points[i].Radius || point.CostBound <= points[i].CostBound {
			t.Errorf("%+v follows %+v", point, points[i])
		}
	}
	if want := runs.Score(p, contenders[DRInC].Policy); points[4].Radius != 0.1 || math.Abs(points[4].Cost-want.Cost) > 1e-6 {
		t.Errorf("got %+v, want %+v at radius 0.1", points[4], want)
	}
}
