package gazebo

import (
	"math"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"drinc/sim"
)

// fineStep makes the integrator's error small beside a mistake in the world.
const fineStep = 50 * time.Microsecond

// linearise returns the world's [A B] over one period, from small departures from upright.
func linearise(e *engine, period, size time.Duration) *mat.Dense {
	const small = 1e-4
	model := mat.NewDense(4, 5, nil)
	for column := range 5 {
		var start [5]float64
		start[column] = small
		end := e.after(period, size, state(start[:4]), efforts{start[4]})
		floats.Scale(1/small, end[:])
		model.SetCol(column, end[:])
	}
	return model
}

func TestLinearModelMatchesTheWorldsPhysics(t *testing.T) {
	e, plant := startEngine(t), readParams(t).Problem.Plant
	period := seconds(plant.Period)
	var want mat.Dense
	want.Augment(plant.A, plant.B)

	for _, size := range []time.Duration{fineStep, readWorld(t).step()} {
		// DART's Euler step errs by size/period in a term of second order, and by twice or three
		// times that in the tiny ones of higher order. The ball at the tip is not quite a point.
		relative, absolute := float64(size)/float64(period)+0.002, 0.001*float64(size)/float64(period)
		got := linearise(e, period, size)
		for i := range 4 {
			for j := range 5 {
				if got, want := got.At(i, j), want.At(i, j); math.Abs(got-want) > relative*math.Abs(want)+absolute {
					t.Errorf("with steps of %v, [A B] at %d,%d is %g in the world and %g in the model", size, i+1, j+1, got, want)
				}
			}
		}
	}
}

func TestFallingPoleMovesAsInTheSimulator(t *testing.T) {
	e := startEngine(t)
	config, err := readSimulatorsCartPole(t).With(map[string]any{"plant.period": 0.05, "simulator.wind.mean": 0.0, "simulator.wind.gust": 0.0})
	check(t, err)
	simulated := sim.New(config)
	var x state
	for step := range 20 {
		force := 2 * math.Cos(float64(step)/3)
		x = e.after(seconds(config.Problem.Plant.Period), fineStep, x, efforts{force})
		simulated.Step([]float64{force})
		if want, _ := simulated.Sense(); !floats.EqualApprox(x[:], want, 0.01) {
			t.Fatalf("at step %d the world is at %v, and the simulator at %v", step, x, want)
		}
	}
	if math.Abs(x[2]) < math.Pi/2 {
		t.Errorf("the pole is at %g rad, too upright to have tested much", x[2])
	}
}

func TestWindsTorqueHoldsThePoleWhereItsForceOnTheTipWould(t *testing.T) {
	const weight, angle = 0.2 * 9.81, 0.01
	leaning := state{0, 0, angle, 0}
	x := startEngine(t).after(time.Second/5, fineStep, leaning, efforts{0, -weight * math.Tan(angle) * lever})
	if !floats.EqualApprox(x[:], leaning[:], 1e-5) {
		t.Errorf("the pole moved to %v", x)
	}
}

func TestMotorAndRailHaveTheirLimits(t *testing.T) {
	e, w := startEngine(t), readWorld(t)
	slider := findJoint(t, w, joints[0])
	push := func(span time.Duration, force float64) state { return e.after(span, w.step(), state{}, efforts{force}) }
	if full, more := push(w.step(), slider.Effort), push(w.step(), 3*slider.Effort); full != more {
		t.Errorf("the motor's limit leads to %v, and three times as much to %v", full, more)
	}
	// DART stops a joint in the step after it has passed its limit.
	if x := push(3*time.Second, 2); x[0] < slider.Upper || x[0] > slider.Upper+0.01 {
		t.Errorf("pushed against the end stop at %g m, the cart is at %g m", slider.Upper, x[0])
	}
}

func TestTwoEnginesRunAtOnce(t *testing.T) {
	fall := func() state { return startEngine(t).after(time.Millisecond, fineStep, state{0, 0, 0.1, 0}, efforts{}) }
	if first, second := fall(), fall(); first != second {
		t.Errorf("the first got to %v, and the second to %v", first, second)
	}
}
