package design_test

import (
	"context"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"drinc/design"
)

// tanks has an upper tank that no sensor shows, draining into a lower one.
var tanks = values{
	"plant.A": "-0.02 0.04; 0 -0.04", "plant.B": "0.06; 0.04", "plant.C": "1 0", "plant.continuous": true, "plant.period": 5.0,
	"cost.weights": "10 10 1", "noise.guess": "0.02 0.02 0.01", "design.model": "given",
}

// shaft is a motor and its load on a springy shaft. Only the motor's speed is measured.
var shaft = values{
	"plant.A": "-0.4 0 -40; 0 -0.7 70; 1 -1 0", "plant.B": "40; 0; 0", "plant.C": "1 0 0", "plant.continuous": true, "plant.period": 0.001,
	"cost.weights": "0.001 1 1 0.001", "noise.guess": "0.002 0.005 1e-5 0.02", "design.model": "given",
}

func TestBoundsSpeakOfTheTrueStateWhereNoSensorShowsIt(t *testing.T) {
	calm := weather{seconds: 1}
	for name, form := range map[string]values{"no horizon": {}, "horizon": {"design.horizon": 60}} {
		p := problemOf(t, tanks, form)
		result, designed, _ := tried(t, p, calm, 3000)
		c := result.Controller.Certificate
		if near(t, name+": recorded cost", c.RecordedCost, designed.cost, 0.1); c.EstimationCost < 0.3*designed.cost {
			t.Errorf("%s: the estimate's error costs %.3g of %.3g", name, c.EstimationCost, designed.cost)
		}
		if !strings.Contains(strings.Join(result.Warnings, ""), "rests on the proportions of noise.guess") {
			t.Errorf("%s: the warnings are %q", name, result.Warnings)
		}
		// The estimate of the upper tank would keep this limit. The tank itself cannot.
		solve(t, logged(t, problemOf(t, tanks, form, values{"limits.lower": "-inf -0.045 -inf", "limits.upper": "inf 0.045 inf"}), calm, 1500), design.Infeasible)
	}
}

func TestOnlyTheProportionsOfTheGuessMatterToTheBounds(t *testing.T) {
	p := logged(t, problemOf(t, tanks), weather{seconds: 1}, 3000)
	want := solve(t, p, design.Optimal).Controller.Certificate
	p.Guess = []float64{2, 2, 1}
	near(t, "cost of the estimate's error", solve(t, p, design.Optimal).Controller.Certificate.EstimationCost, want.EstimationCost, 1e-3)
}

func TestLastingLoadDoesNotBiasTheEstimate(t *testing.T) {
	w := weather{load: 0.1, bias: 0.3, seconds: 100}
	result, designed, lqg := tried(t, problemOf(t, tanks), w, 4000)
	near(t, "recorded cost", result.Controller.Certificate.RecordedCost, designed.cost, 0.12)
	if designed.cost > 0.5*lqg.cost {
		t.Errorf("the design costs %.3g, and LQG %.3g", designed.cost, lqg.cost)
	}
}

func TestModelsAsPeopleWriteThemGetADesignThatKeepsItsBound(t *testing.T) {
	skipUnderRace(t)
	motor := values{"plant.continuous": true, "plant.period": 0.01, "design.model": "given"}
	for name, model := range map[string]values{
		"stable modes that are hidden or out of reach": {
			"plant.A": "0 1 0 0; 0 -1 0 1; 1 0 -2 0; 0 0 0 -3", "plant.B": "0; 5; 0; 0", "plant.C": "1 0 0 0",
			"cost.weights": "10 0.1 1 1 0.1", "noise.guess": "1e-4 0.005 1e-4 0.001 0.001",
		},
		"a position that nothing weighs or sees": {
			"plant.A": "0 1; 0 -1", "plant.B": "0; 5", "plant.C": "0 1", "cost.weights": "0 10 0.1", "noise.guess": "1e-4 0.005 0.01",
		},
		"two angles whose common part drifts": {
			"plant.A": "0 0 1 0; 0 0 0 1; -40 40 -1 0; 40 -40 0 -1", "plant.B": "0; 0; 5; 0", "plant.C": "0 0 1 0; 1 -1 0 0",
			"cost.weights": "9 -9 0 0 0; -9 9 0 0 0; 0 0 1 0 0; 0 0 0 1 0; 0 0 0 0 0.1", "noise.guess": "1e-4 1e-4 0.005 0.005 0.01 0.001",
		},
		"an integral of the user's own, on a stable plant": {
			"plant.A": "-1 0; -1 0", "plant.B": "5; 0", "plant.C": "1 0", "cost.weights": "1 20 0.1", "noise.guess": "0.002 0 0.002",
		},
		"feedthrough and a delay for each input": {
			"plant.A": "0 1; -4 -1", "plant.B": "0 1; 5 0", "plant.C": "1 0; -4 -1", "plant.D": "0 0; 5 0", "plant.delay": []int64{1, 4},
			"cost.weights": "10 1 0.1 0.1", "noise.guess": "1e-3 0.005 0.001 0.05",
		},
	} {
		t.Run(name, func(t *testing.T) {
			result, designed, lqg := tried(t, problemOf(t, motor, model), weather{load: 0.2, bias: 0.2, seconds: 0.3}, 8000)
			if warned := strings.Contains(strings.Join(result.Warnings, ""), "no sensor shows x2"); warned != strings.Contains(name, "integral") {
				t.Errorf("the warnings are %q", result.Warnings)
			}
			if near(t, "recorded cost", result.Controller.Certificate.RecordedCost, designed.cost, 0.25); designed.cost > lqg.cost {
				t.Errorf("the design costs %.3g, and LQG %.3g", designed.cost, lqg.cost)
			}
		})
	}
}

func TestModelThatCannotWorkIsRefusedByTheNameOfItsState(t *testing.T) {
	cart := values{"plant.A": "1 0.1; 0 0.9", "plant.B": "0; 1", "plant.C": "0 1", "plant.period": 0.1, "cost.weights": "0 1 1", "noise.guess": "1 1 1"}
	for want, spoil := range map[string]func(p *design.Problem){
		"does not show the mode of plant.A at z = 1, in x1; if that is an integral": func(p *design.Problem) { p.Weights.SetSym(0, 0, 1) },
		"no cost on the mode of plant.A at z = 1, in x1":                            func(p *design.Problem) { p.Plant.C.Set(0, 0, 1) },
		"no cost on the mode of plant.A at z = 1.1, in x1":                          func(p *design.Problem) { p.Plant.A.Set(0, 0, 1.1) },
		"cannot move the mode of plant.A at z = 1, in x1": func(p *design.Problem) {
			p.Plant.A.Set(0, 1, 0)
			p.Plant.C.Set(0, 0, 1)
		},
		"limits bound the mode of plant.A at z = 1, in x1": func(p *design.Problem) {
			p.Limits = problemOf(t, cart, values{"plant.C": "1 0", "limits.upper": "1 inf inf"}).Limits
		},
	} {
		p := problemOf(t, cart)
		spoil(&p)
		if _, err := design.Solve(context.Background(), p, design.Settings{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// One sensor on a motor cannot tell where a hum acts. Put in the wrong place, it would hide the load's swing from the bounds.
func TestHumIsNeitherMisplacedNorLeftToHideTheWhiteNoise(t *testing.T) {
	skipUnderRace(t)
	p := problemOf(t, shaft)
	humming := func(seed uint64) design.Run {
		noise, rng := weather{seconds: 1}.noise(p, seed, 30_000), rand.New(rand.NewPCG(seed, 3))
		var hum complex128
		for step := range noise.Len() {
			hum = hum*cmplx.Exp(complex(-0.02, 1)*2*math.Pi*3*0.001) + complex(0, 0.004*rng.NormFloat64())
			floats.AddScaled(noise.W.RawRowView(step), real(hum), mat.Col(nil, 0, p.Plant.B))
		}
		return noise
	}
	log := run(p, humming(1), startUpLaw(t, p)).log
	log.X = nil
	p.Record.Runs = []design.Run{log}
	c := solve(t, p, design.Optimal).Controller
	designed, lqg := run(p, humming(2), filterLaw(t, c)), run(p, humming(2), startUpLaw(t, p))
	if designed.cost > c.Certificate.CostBound || designed.cost > 0.2*lqg.cost {
		t.Errorf("the design costs %.3g, against a bound of %.3g and LQG's %.3g", designed.cost, c.Certificate.CostBound, lqg.cost)
	}
}

// knockedCart has only its position measured.
var knockedCart = values{
	"plant.A": "1 0.1; 0 1", "plant.B": "0.005; 0.1", "plant.C": "1 0", "plant.period": 0.1,
	"cost.weights": "10 1 0.1", "noise.guess": "0.001 0.01 0.005", "design.model": "given",
}

// knocks returns that cart's problem with a log of seed 1, and its noise: white, with knocks on the speed.
func knocks(t *testing.T, knock func(step int, rng *rand.Rand) float64) (design.Problem, func(seed uint64) design.Run) {
	t.Helper()
	p := problemOf(t, knockedCart)
	noise := func(seed uint64) design.Run {
		noise, rng := weather{seconds: 1}.noise(p, seed, 8000), rand.New(rand.NewPCG(seed, 3))
		for step := range noise.Len() {
			noise.W.Set(step, 1, noise.W.At(step, 1)+knock(step, rng))
		}
		return noise
	}
	log := run(p, noise(1), startUpLaw(t, p)).log
	log.X = nil
	p.Record.Runs = []design.Run{log}
	return p, noise
}

// A knock on the speed shows in the position only later. Taken for Gaussian, that error would hide the limit's tail.
func TestKnocksThatTheEstimateLagsCountAgainstALimit(t *testing.T) {
	skipUnderRace(t)
	limit := values{"limits.lower": "-inf -0.4 -inf", "limits.upper": "inf 0.4 inf", "limits.risk": 0.02}
	p, noise := knocks(t, func(_ int, rng *rand.Rand) float64 {
		if rng.IntN(40) > 0 {
			return 0
		}
		return float64(rng.IntN(2)) - 0.5
	})
	c := solve(t, p, design.Optimal).Controller
	p.Limits = problemOf(t, knockedCart, limit).Limits
	p.Radius = new(float64)
	met, verdict := run(p, noise(1), filterLaw(t, c)).violations, verify(t, p, c)
	if met < 2*p.Limits.Risk || *verdict.Certificate.CVaRBound < 0.06 {
		t.Errorf("%.3g of the record's steps break the limit, and the CVaR bound is %.3g", met, *verdict.Certificate.CVaRBound)
	}
}

func TestWeakHarmonicsOfAPeriodicKnockAreNotTakenForSensorNoise(t *testing.T) {
	skipUnderRace(t)
	p, noise := knocks(t, func(step int, _ *rand.Rand) float64 {
		if step%20 == 7 {
			return 0.5
		}
		return 0
	})
	c, once := solve(t, p, design.Optimal).Controller, noise(2)
	settled := 2*run(p, ring(once, once.Len()), filterLaw(t, c)).cost - run(p, once, filterLaw(t, c)).cost
	if settled > 1.08*c.Certificate.CostBound {
		t.Errorf("the settled loop costs %.3g, against a bound of %.3g", settled, c.Certificate.CostBound)
	}
}
