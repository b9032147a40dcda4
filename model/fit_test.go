package model

import (
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"drinc/design"
	"drinc/params"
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
			fit, err := Test(w.problem(t, seed, 1500))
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
		fit, err := Test(c.problem(t, 1, 1500))
		if err != nil || len(fit.Misfits) == 0 || fit.Misfits[0].Residual != c.residual || fit.Misfits[0].Follows != c.follows {
			t.Errorf("%+v: got %+v, %v", c, fit.Misfits, err)
		}
	}
}

func TestShortLogGetsNoVerdict(t *testing.T) {
	for _, steps := range []int{1, 3, 40} {
		fit, err := Test(world{gain: 0.5}.problem(t, 1, steps))
		if err != nil || !strings.Contains(fit.Untested, "more steps") {
			t.Errorf("%d steps: got %+v, %v", steps, fit, err)
		}
	}
}
