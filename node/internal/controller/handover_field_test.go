package controller

import (
	"math"
	"slices"
	"testing"

	"drinc/internal/signals"
	"drinc/msgs"
	"drinc/node/internal/fixture"
)

// A relay is a field that listens, behind a mux with priorities, to another core that holds the same robot.
type relay struct {
	*field
	present *field
}

func newRelay(t *testing.T, robot string) *relay {
	r := &relay{newField(t, robot, with(asBuilt, values{"controller.mode": "listen"})), newField(t, robot, with(asBuilt, values{"controller.probation": 0}))}
	r.present.Load(r.present.accept(built.LoadObserver(t, r.config.Problem, 0.0005)))
	return r
}

// play returns the true cost of a step.
func (r *relay) play(seconds float64) (cost float64) {
	period := r.config.Problem.Plant.Period
	count := steps(seconds, period)
	for range count {
		r.stamp += signals.Period(period)
		x, y := r.plant.Sense()
		driving := r.handover.driving
		for _, f := range []*field{r.field, r.present} {
			for i, s := range r.config.Measurements {
				f.Sample(i, r.stamp, r.stamp, y[i]+s.OperatingPoint)
			}
			f.Arrived(r.stamp)
			f.Advance(r.stamp)
		}
		if !driving {
			copy(r.u, r.present.u)
		}
		pushed := make([]float64, len(r.u))
		for i, s := range r.config.Commands {
			r.Overhear(i, r.stamp, r.present.u[i]+s.OperatingPoint)
			r.gusts[i] += r.gust*math.Sqrt(2*period)*r.random.NormFloat64() - period*r.gusts[i]
			pushed[i] = r.u[i] + r.load + r.gusts[i]
		}
		r.Advance(r.stamp)
		cost += quadratic(r.config.Problem.Weights, slices.Concat(x, r.u)) / float64(count)
		r.plant.Step(pushed)
	}
	return cost
}

func TestOnlyABetterControllerKeepsARobotAsBuilt(t *testing.T) {
	for _, c := range []struct {
		robot   string
		model   *fixture.Build // of the design, or nil for LQG
		seconds float64
		trial   string
	}{
		{"cartpole", &built, 22, msgs.TrialPassed},
		{"cartpole", &fixture.Build{Gain: -1}, 1, msgs.TrialFailed},
		{"arm", &fixture.Build{Gain: 4}, 1, msgs.TrialFailed},
		{"arm", nil, 42, msgs.TrialFailed}, // stable, but it leaves an error under the load
	} {
		r := newRelay(t, c.robot)
		if c.model != nil {
			r.Load(r.accept(c.model.LoadObserver(t, r.config.Problem, 0.002)))
		}
		r.play(5)
		before := r.play(15)
		r.Engage(func(string, error) {})
		r.play(c.seconds)
		if r.wantTrial(c.trial, ""); (r.handover.phase == msgs.Engaged) != (c.trial == msgs.TrialPassed) {
			t.Errorf("%+v: the controller is %s", c, r.handover.phase)
		}
		if r.play(5); r.play(10) > 3*before {
			t.Errorf("%+v: the robot has not recovered; events: %q", c, r.events)
		}
	}
}
