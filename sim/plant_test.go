package sim

import (
	"maps"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"drinc/control"
	"drinc/params"
)

type values = map[string]any

// still turns off everything that disturbs a robot or its sensors.
var still = values{
	"simulator.wind.mean": 0.0, "simulator.wind.gust": 0.0, "simulator.resolution": nil, "simulator.sensor_noise": nil,
}

// example returns an example parameter file with changes, later ones winning.
func example(t testing.TB, name string, changes ...values) *params.Config {
	t.Helper()
	text, err := params.Example(name)
	if err != nil {
		t.Fatal(err)
	}
	config, err := params.Parse(text, "")
	if err != nil {
		t.Fatal(err)
	}
	all := values{}
	for _, change := range changes {
		maps.Copy(all, change)
	}
	if config, err = config.With(all); err != nil {
		t.Fatal(err)
	}
	return config
}

func stateOf(p Plant) []float64 {
	x, _ := p.Sense()
	return x
}

func TestRobotsNearRestFollowTheModelsOfTheirParameterFiles(t *testing.T) {
	const nudge = 1e-7
	for _, name := range []string{"cartpole", "quadrotor"} {
		config := example(t, name, still)
		model := config.Problem.Plant
		n, m, _ := model.Dims()
		var want mat.Dense
		want.Augment(model.A, model.B)
		for j := range n + m {
			plant, u := New(config), make([]float64, m)
			if j < n {
				stateOf(plant)[j] = nudge
			} else {
				u[j-n] = nudge
			}
			plant.Step(u)
			got := floats.ScaleTo(make([]float64, n), 1/nudge, stateOf(plant))
			if !floats.EqualApprox(got, mat.Col(nil, j, &want), 1e-5) {
				t.Errorf("%s: column %d of [A B] is %.6g, but the file has %.6g", name, j+1, got, mat.Col(nil, j, &want))
			}
		}
	}
}

func TestCartPoleFallingInSteadyWindKeepsItsEnergy(t *testing.T) {
	const wind, cart, tip, length = 0.3, 1.2, 0.24, 0.5
	plant := New(example(t, "cartpole", still,
		values{"plant.period": 0.05, "simulator.wind.mean": wind, "simulator.rail": 0.0, "simulator.mass_factor": 1.2}))
	energy := func(x []float64) float64 {
		sin, cos := math.Sincos(x[2])
		tipSpeed := math.Hypot(x[1]+length*x[3]*cos, length*x[3]*sin)
		return cart*x[1]*x[1]/2 + tip*tipSpeed*tipSpeed/2 + tip*gravity*length*cos - wind*(x[0]+length*sin)
	}
	start, farthest := energy(stateOf(plant)), 0.0
	for step := range 60 {
		plant.Step([]float64{0})
		farthest = max(farthest, math.Abs(stateOf(plant)[2]))
		if got := energy(stateOf(plant)); math.Abs(got-start) > 1e-5 {
			t.Fatalf("step %d: energy %g, want %g", step, got, start)
		}
	}
	if farthest < math.Pi {
		t.Errorf("the pole swung only %g rad", farthest)
	}
}

func TestQuadrotorTumblingFreelyKeepsItsAngularMomentumAndFalls(t *testing.T) {
	plant := New(example(t, "quadrotor", still, values{"simulator.force_limit": nil}))
	copy(stateOf(plant)[9:], []float64{0.7, -0.4, 2})
	// The momentum about the world's vertical involves both the kinematics and Euler's equations.
	vertical := func(x []float64) float64 {
		sinRoll, cosRoll := math.Sincos(x[3])
		sinPitch, cosPitch := math.Sincos(x[4])
		return -0.01*x[9]*sinPitch + 0.01*x[10]*sinRoll*cosPitch + 0.02*x[11]*cosRoll*cosPitch
	}
	start := vertical(stateOf(plant))
	for range 20 {
		plant.Step([]float64{-20, 0, 0, 0})
	}
	x := stateOf(plant)
	if math.Abs(vertical(x)-start) > 1e-9 || math.Abs(x[2]+gravity/2) > 1e-9 {
		t.Errorf("after 1 s the momentum is %g (was %g) and the height %g", vertical(x), start, x[2])
	}
}

func TestCartPolePushedTooHardIsLimitedAndStopsAtTheRail(t *testing.T) {
	plant := New(example(t, "cartpole", still))
	for range 200 {
		if applied := plant.Step([]float64{50}); applied[0] != 10 {
			t.Fatalf("applied %v, want the limit of 10", applied)
		}
	}
	if x := stateOf(plant); x[0] != 0.6 || x[1] != 0 {
		t.Errorf("the cart is at %g m with %g m/s, want at rest on the end stop", x[0], x[1])
	}
}

func TestEncodersReportTheNearestCount(t *testing.T) {
	config := example(t, "cartpole")
	plant := New(config)
	for range 10 {
		plant.Step([]float64{0.3})
		x, y := plant.Sense()
		for i, count := range config.Simulator.Resolution {
			if counts := y[i] / count; math.Abs(counts-math.Round(counts)) > 1e-9 || math.Abs(y[i]-x[2*i]) > count/2 {
				t.Fatalf("%g is measured as %g with counts of %g", x[2*i], y[i], count)
			}
		}
	}
}

func TestLateCommandActsForTheRestOfTheTime(t *testing.T) {
	for _, c := range []struct {
		periods int64
		seconds float64
	}{{0, 0}, {0, 0.012}, {0, 0.05}, {1, 0.01}, {1, 0.063}} {
		plant := New(example(t, "quadrotor", still, values{"plant.delay": c.periods, "simulator.delay": c.seconds}))
		for range 4 {
			plant.Step([]float64{1, 0, 0, 0})
		}
		want := 0.2 - 0.05*float64(c.periods) - c.seconds
		if got := stateOf(plant)[8]; math.Abs(got-want) > 1e-12 {
			t.Errorf("%+v: 1 N gave %g m/s, want %g", c, got, want)
		}
	}
}

func TestReplayFeedsEachRowToItsOwnStepAndDelaysCommands(t *testing.T) {
	model := example(t, "paper", values{"plant.delay": int64(1)}).Problem.Plant
	plant := Replay(model, mat.NewDense(2, 3, []float64{1, 2, 3, 10, 20, 30}))
	for step, want := range [][]float64{{0, 0, 3}, {1, 2, 31}, {13, 122, 13}, {135, 222, 135}} {
		if x, y := plant.Sense(); !slices.Equal(slices.Concat(x, y), want) {
			t.Errorf("step %d: x = %v and y = %v, want %v", step, x, y, want)
		}
		plant.Step([]float64{100})
	}
}

func TestEachInputActsAfterItsOwnDelayAndFeedsThroughAtTheNextMeasurement(t *testing.T) {
	model := control.Plant{
		A: mat.NewDense(1, 1, nil), B: mat.NewDense(1, 2, []float64{1, 10}), C: mat.NewDense(1, 1, []float64{1}),
		D: mat.NewDense(1, 2, []float64{100, 1000}), Delays: []int{0, 2}, Period: 1,
	}
	plant := Replay(model, mat.NewDense(1, 2, nil))
	for step, want := range [][]float64{{0, 0}, {1, 101}, {2, 202}, {13, 1313}, {24, 2424}} {
		if x, y := plant.Sense(); !slices.Equal(slices.Concat(x, y), want) {
			t.Errorf("step %d: x = %v and y = %v, want %v", step, x, y, want)
		}
		plant.Step([]float64{float64(step + 1), float64(step + 1)})
	}
}

func TestRobotDelaysEachInputByItself(t *testing.T) {
	plant := New(example(t, "quadrotor", still, values{"plant.period": 0.05, "plant.delay": "1 0 0 3", "plant.D": "0 0 0 0; 0 0 0 0; 0 0 0 0; 0 0 0 0; 0 0 0 0; 0 0 0 1"}))
	for range 4 {
		plant.Step([]float64{1, 0, 0, 0.1})
	}
	if x, y := plant.Sense(); !floats.EqualApprox([]float64{x[8], x[11], y[5] - x[5]}, []float64{0.15, 0.25, 0.1}, 1e-12) {
		t.Errorf("x = %v and y = %v, want three periods of thrust, one of torque, and that torque in the last y", x, y)
	}
}

// sensorNoise returns v of the paper's plant over some steps.
func sensorNoise(plant Plant, steps int) (v []float64) {
	for range steps {
		x, y := plant.Sense()
		v = append(v, y[0]-x[0])
		plant.Step([]float64{-0.5*x[0] - 1.5*x[1]})
	}
	return v
}

func TestNoiseHasItsKindsMeanBeforeAndAfterTheShift(t *testing.T) {
	for kind, want := range map[string][2]float64{"bimodal": {0.207, 0.593}, "beta": {0.25, 0.5}, "gaussian": {}, "none": {}} {
		plant := New(example(t, "paper", values{
			"simulator.noise.kind": kind, "simulator.noise.scale": []float64{1, 1, 2}, "simulator.shift.time": 400.0,
		}))
		for _, mean := range want {
			v := sensorNoise(plant, 20_000)
			if got := stat.Mean(v, nil); math.Abs(got-2*mean) > 0.03*stat.StdDev(v, nil) {
				t.Errorf("%s: mean %.3f, want %.3f", kind, got, 2*mean)
			}
		}
	}
}

func TestSameSeedRepeatsARunAndAnotherDoesNot(t *testing.T) {
	run := func(seed int64) []float64 {
		return sensorNoise(New(example(t, "paper", values{"simulator.seed": seed})), 20)
	}
	first := run(7)
	if !slices.Equal(first, run(7)) || slices.Equal(first, run(8)) {
		t.Error("the noise does not follow the seed")
	}
}

func TestShiftChangesOnlyTheWindValuesGiven(t *testing.T) {
	config := example(t, "quadrotor", still, values{"simulator.shift.wind.gust": nil, "simulator.shift.wind.mean": 1e-3})
	plant := New(config)
	plant.Step(make([]float64, 4))
	if floats.Norm(stateOf(plant), 1) != 0 {
		t.Fatalf("the quadrotor moved in still air: %v", stateOf(plant))
	}
	plant.Shift()
	plant.Step(make([]float64, 4))
	if x := stateOf(plant); math.Abs(x[6]-5e-5) > 1e-6 || x[7] != 0 {
		t.Errorf("velocity %v, want a steady push along x alone", x[6:9])
	}
}

func TestScorerAveragesCostAndCountsEachBrokenLimit(t *testing.T) {
	p := example(t, "paper").Problem
	scorer := NewScorer(p.Weights, p.Limits)
	if cost := scorer.Add([]float64{6.4, 1}, []float64{2}); math.Abs(cost-48.96) > 1e-12 {
		t.Errorf("a step's cost is %g, want 48.96", cost)
	}
	scorer.Add([]float64{-7, 70}, []float64{0})
	if want := (48.96 + 49 + 4*4900) / 2; math.Abs(scorer.Cost()-want) > 1e-9 || scorer.Violations() != 1 {
		t.Errorf("cost %g and violations %g, want %g and 1", scorer.Cost(), scorer.Violations(), want)
	}
}
