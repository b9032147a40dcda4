package model_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"drinc/design"
	"drinc/model"
	"drinc/params"
	"drinc/sim"
)

// world says how the true plant differs from the model, a double integrator under LQG.
type world struct {
	gain, spring, sensor float64 // errors in B, A and C
	delay, modelDelay    int
	colour, dither       float64
	gusts, hideStates    bool
}

func (w world) problem(t *testing.T, seed uint64, steps int) design.Problem {
	t.Helper()
	config, err := params.FromValues(map[string]any{
		"plant.A": "1 0.1; 0 1", "plant.B": "0; 0.1", "plant.C": "1 0", "plant.period": 0.1, "plant.delay": w.modelDelay,
		"cost.weights": "10 1 0.1", "noise.guess": "0.01 0.03 0.01",
	})
	if err != nil {
		t.Fatal(err)
	}
	problem := config.Problem
	lqg, err := problem.StartUp()
	if err != nil {
		t.Fatal(err)
	}
	random := rand.New(rand.NewPCG(seed, 0))
	run := design.Run{U: mat.NewDense(steps, 1, nil), Y: mat.NewDense(steps, 1, nil), X: mat.NewDense(steps, 2, nil)}
	var position, speed, wind float64
	for i := range steps {
		run.X.SetRow(i, []float64{position, speed})
		y, u := run.Y.RawRowView(i), run.U.RawRowView(i)
		y[0] = (1+w.sensor)*position + 0.01*random.NormFloat64()
		lqg.Measure(y)
		lqg.Command(u)
		u[0] += w.dither * random.NormFloat64()
		lqg.Apply(u)
		if !w.gusts {
			wind = w.colour*wind + 0.03*random.NormFloat64()
		} else if random.Float64() < 0.05 {
			wind = 0.1 * random.NormFloat64()
		}
		force := (1+w.gain)*run.U.At(max(0, i-w.delay), 0) - w.spring*position
		position, speed = position+0.1*speed+0.005*random.NormFloat64(), speed+0.1*force+0.02+wind
	}
	if w.hideStates {
		run.X = nil
	}
	problem.Record.Runs = []design.Run{run}
	return problem
}

func TestRightModelFitsWhateverTheNoise(t *testing.T) {
	for _, w := range []world{{}, {colour: 0.95}, {gusts: true}, {dither: 1}, {delay: 2, modelDelay: 2, dither: 1}} {
		for seed := range uint64(6) {
			w.hideStates = seed%2 == 1
			fit, err := model.Test(w.problem(t, seed, 1500).Model())
			if err != nil || fit.Untested != "" || len(fit.Misfits) > 0 {
				t.Errorf("%+v, seed %d: %+v, %v", w, seed, fit.Misfits, err)
			}
		}
	}
}

func TestWrongModelIsFoundWithWhatItsResidualFollows(t *testing.T) {
	for _, c := range []struct {
		world
		residual, follows string
	}{
		{world{gain: 0.4}, "w2", "u1"},
		{world{spring: 6}, "w2", "x1"},
		{world{sensor: 0.3}, "v1", "x1"},
		{world{delay: 1}, "w2", "u1"},
		{world{gain: 0.5, dither: 1, hideStates: true}, "w1", "u and y"},
	} {
		fit, err := model.Test(c.problem(t, 1, 1500).Model())
		if err != nil || len(fit.Misfits) == 0 || fit.Misfits[0].Residual != c.residual || fit.Misfits[0].Follows != c.follows {
			t.Errorf("%+v: got %+v, %v", c, fit.Misfits, err)
		}
	}
}

// logged returns the start-up LQG's log of a plant under a biased, drifting load at its inputs, with some dither.
// One row in fifty is lost, and holds nonsense.
func logged(t *testing.T, truth map[string]any, steps int, load, seconds, dither float64) (*params.Config, design.Run) {
	t.Helper()
	config, err := params.FromValues(truth)
	if err != nil {
		t.Fatal(err)
	}
	plant, random := config.Problem.Plant, rand.New(rand.NewPCG(1, 0))
	n, m, p := plant.Dims()
	noise, drift, pole := mat.NewDense(steps, n+p, nil), make([]float64, m), math.Exp(-plant.Period/seconds)
	for row := range steps {
		for j := range drift {
			drift[j] = pole*drift[j] + math.Sqrt(1-pole*pole)*random.NormFloat64()
		}
		for i, size := range config.Problem.Guess {
			value := size * random.NormFloat64()
			for j := 0; j < m && i < n; j++ {
				value += plant.B.At(i, j) * load * (1 + drift[j])
			}
			noise.Set(row, i, value)
		}
	}
	lqg, err := sim.StartUp(config.Problem)
	if err != nil {
		t.Fatal(err)
	}
	run := design.Run{U: mat.NewDense(steps, m, nil), Y: mat.NewDense(steps, p, nil), X: mat.NewDense(steps, n, nil)}
	replay := sim.Replay(plant, noise)
	for row := range steps {
		x, y := replay.Sense()
		run.X.SetRow(row, x)
		run.Y.SetRow(row, y)
		u := lqg.Command(y)
		for j := range u {
			u[j] += dither * random.NormFloat64()
		}
		run.U.SetRow(row, u)
		lqg.Apply(replay.Step(u))
		if random.Float64() < 0.02 {
			run.Lost = append(run.Lost, row)
			floats.AddConst(1e3, run.X.RawRowView(row))
			floats.AddConst(1e3, run.Y.RawRowView(row))
		}
	}
	return config, run
}

func verdict(t *testing.T, config *params.Config, change map[string]any, run design.Run) string {
	t.Helper()
	config, err := config.With(change)
	if err != nil {
		t.Fatal(err)
	}
	problem := config.Problem
	problem.Record.Runs = []design.Run{run}
	return model.Warning(problem.Model())
}

func TestFeedthroughAndEachDelayAreTestedDespiteLostRows(t *testing.T) {
	config, run := logged(t, map[string]any{
		"plant.A": "0.9 0.1; 0 0.8", "plant.B": "1 0; 0.5 1", "plant.C": "1 0; 0 1", "plant.D": "0 0.7; 0.4 0", "plant.delay": "3 0",
		"plant.period": 0.1, "cost.weights": "1 1 1 1", "noise.guess": "0.05 0.05 0.02 0.02",
	}, 3000, 0.1, 5, 0.3)
	for _, states := range []*mat.Dense{run.X, nil} {
		run.X = states
		if warning := verdict(t, config, nil, run); warning != "" {
			t.Errorf("the right model, with states %t: %s", states != nil, warning)
		}
		if verdict(t, config, map[string]any{"plant.delay": "3 1"}, run) == "" {
			t.Errorf("a wrong delay passes, with states %t", states != nil)
		}
	}
	if verdict(t, config, map[string]any{"plant.D": nil}, run) == "" {
		t.Error("a missing feedthrough passes")
	}
}

func TestSlowLoadAtAHighRateIsNoMisfit(t *testing.T) {
	config, run := logged(t, map[string]any{
		"plant.A": "-0.5 0 -50; 0 -1 60; 1 -1 0", "plant.B": "50; 0; 0", "plant.C": "1 0 0", "plant.continuous": true,
		"plant.period": 0.001, "cost.weights": "0.001 1 1 0.001", "noise.guess": "0.002 0.005 0.00001 0.02",
	}, 30_000, 0.05, 1, 0)
	for _, states := range []*mat.Dense{run.X, nil} {
		run.X = states
		if warning := verdict(t, config, nil, run); warning != "" {
			t.Errorf("with states %t: %s", states != nil, warning)
		}
	}
}

func TestTimingWithinAStepIsNoMisfitButAWrongGainOrDelayIs(t *testing.T) {
	const pole, steps = 5, 3000
	for _, c := range []struct {
		period, phase, gain float64
		fits                bool
	}{{0.05, 0.9, 1, true}, {0.05, 0.5, 1, true}, {0.05, 0.9, 1.1, false}, {1, 0, 1.15, false}, {0.05, 0, 1, true}} {
		config, err := params.FromValues(map[string]any{
			"plant.A": -pole, "plant.B": pole, "plant.C": 1, "plant.continuous": true, "plant.period": c.period, "cost.weights": "1 1",
		})
		if err != nil {
			t.Fatal(err)
		}
		random := rand.New(rand.NewPCG(1, 0))
		log := design.Run{U: mat.NewDense(steps, 1, nil), Y: mat.NewDense(steps, 1, nil)}
		var x, u float64
		for row := range steps {
			log.Y.Set(row, 0, x)
			next := 0.3 * random.NormFloat64()
			x = c.gain*u + (x-c.gain*u)*math.Exp(-pole*c.period*c.phase)
			x = c.gain*next + (x-c.gain*next)*math.Exp(-pole*c.period*(1-c.phase)) + 0.002*random.NormFloat64()
			log.U.Set(row, 0, c.phase*u+(1-c.phase)*next)
			u = next
		}
		for _, log.X = range []*mat.Dense{log.Y, nil} {
			if c.phase == 0 && verdict(t, config, map[string]any{"plant.delay": 1}, log) == "" {
				t.Errorf("a delay that the plant does not have passes, with states %t", log.X != nil)
			}
			if warning := verdict(t, config, nil, log); (warning == "") != c.fits {
				t.Errorf("%+v, with states %t: got %q", c, log.X != nil, warning)
			}
		}
	}
}

func TestLogOfAnotherShapeGetsNoWarningAndAnError(t *testing.T) {
	problem := world{}.problem(t, 1, 200)
	problem.Record.Runs[0].U = mat.NewDense(100, 2, nil)
	if _, err := model.Test(problem.Model()); err == nil || model.Warning(problem.Model()) != "" {
		t.Errorf("got %v and %q", err, model.Warning(problem.Model()))
	}
}

func TestShortLogGetsNoVerdict(t *testing.T) {
	for _, steps := range []int{1, 3, 40} {
		fit, err := model.Test(world{gain: 0.5}.problem(t, 1, steps).Model())
		if err != nil || !strings.Contains(fit.Untested, "more steps") {
			t.Errorf("%d steps: got %+v, %v", steps, fit, err)
		}
	}
}
