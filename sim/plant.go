// Package sim simulates plants under control: any linear model with the
// paper's noise, a nonlinear cart-pole and a quadrotor in gusts. Every run is
// seeded, and all signals are deviations from the operating point.
package sim

import (
	"math/rand/v2"

	"drinc/control"
	"drinc/internal/lti"
	"drinc/params"
)

// A Plant is a simulated system that starts at rest. The slices that it returns
// are its own, and valid until the next Step.
type Plant interface {
	// Sense returns the present step's true state and its measurement.
	Sense() (x, y []float64)
	// Step holds the command for one period. It returns the command as limited
	// by the actuators, before any delay.
	Step(u []float64) (applied []float64)
	// Shift changes to the second noise or wind, as simulator.shift.time does.
	Shift()
}

// New returns the plant that the simulator's parameters describe.
func New(config *params.Config) Plant {
	model, settings := config.Problem.Plant, config.Simulator
	rng := rand.New(rand.NewPCG(uint64(settings.Seed), 0))
	switch settings.Model {
	case "cartpole":
		return newRobot(newCartPole(settings.MassFactor, settings.Rail), model, settings, rng)
	case "quadrotor":
		return newRobot(newQuadrotor(settings.MassFactor), model, settings, rng)
	default:
		return newLinear(model, randomNoise(config, rng), newSchedule(model.Period, settings))
	}
}

// schedule says which weather holds at each step.
type schedule struct {
	steps, shiftAt int
	shifted        bool
}

func newSchedule(period float64, settings params.Simulator) schedule {
	if settings.ShiftTime == 0 {
		return schedule{}
	}
	const never = 1 << 30
	return schedule{shiftAt: max(1, int(min(settings.ShiftTime/period+0.5, never)))}
}

func (s *schedule) Shift() { s.shifted = true }

func (s *schedule) tick() {
	s.steps++
	if s.steps == s.shiftAt {
		s.Shift()
	}
}

// delayLine remembers the latest commands, and zeros before the first.
type delayLine struct {
	model    lti.Plant
	commands [][]float64
	latest   int
	gathered []float64
}

// newDelayLine has room for the model's delays, and for extra periods beyond them.
func newDelayLine(model control.Plant, extra int) delayLine {
	_, m, _ := model.Dims()
	commands := make([][]float64, lti.Plant(model).LongestDelay()+extra+1)
	for i := range commands {
		commands[i] = make([]float64, m)
	}
	return delayLine{model: lti.Plant(model), commands: commands, gathered: make([]float64, m)}
}

// acting returns the commands that reach the plant, each late by its own delay and
// by extra periods. The slice is valid until the next call.
func (d *delayLine) acting(extra int) []float64 {
	for input := range d.gathered {
		d.gathered[input] = d.ago(d.model.DelayOf(input) + extra)[input]
	}
	return d.gathered
}

// addOutput adds Cx + Du to y, where u acted until now, late by extra periods.
func (d *delayLine) addOutput(y, x []float64, extra int) {
	addProduct(y, d.model.C, x)
	if d.model.D != nil {
		addProduct(y, d.model.D, d.acting(extra))
	}
}

func (d *delayLine) push(u []float64) {
	d.latest = (d.latest + 1) % len(d.commands)
	copy(d.commands[d.latest], u)
}

func (d *delayLine) ago(steps int) []float64 {
	return d.commands[(d.latest+len(d.commands)-steps)%len(d.commands)]
}
