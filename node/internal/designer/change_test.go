package designer

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"drinc/control"
	"drinc/msgs"
	"drinc/node/internal/fixture"
	"drinc/params"
	"drinc/sim"
)

// A cart is the core beside a mass on a spring, which runs under LQG in gusts and may differ from its model.
type cart struct {
	*rig
	plant       sim.Plant
	lqg         *control.LQG
	gain, gusts float64
	gust, held  float64
}

func newCart(t *testing.T) *cart {
	config, err := params.FromValues(values{
		"plant.A": "0 1; -1 -0.5", "plant.B": "0; 1", "plant.C": "1 0", "plant.continuous": true, "plant.period": 0.02,
		"cost.weights": "1000 1 0.1", "noise.guess": "1e-5 2e-3 1e-4", "designer.adapt_window": 1500,
		"simulator.noise.kind": "gaussian", "simulator.noise.scale": "0 1e-4 1e-4", "simulator.lag": 0.02,
	})
	fixture.Check(t, err)
	c := &cart{rig: &rig{Core: New(config, nil), t: t, random: rand.New(rand.NewPCG(3, 4))}, plant: sim.New(config), gain: 0.7, gusts: 0.1}
	c.lqg, err = config.Problem.StartUp()
	fixture.Check(t, err)
	c.next, c.shown.Active = msgs.Step{Stamp: time.Hour, Plant: c.Core.plant}, msgs.LQG
	c.ControllerStatus(&c.shown)
	return c
}

func (c *cart) play(steps int, probe float64) {
	for i := range steps {
		step := c.next
		_, y := c.plant.Sense()
		step.U, step.Y, step.Probed = []float64{0}, []float64{y[0]}, probe > 0
		if i%5 == 0 {
			c.held = math.Copysign(probe, c.random.NormFloat64())
		}
		c.lqg.Measure(y)
		c.lqg.Command(step.U)
		step.U[0] += c.held
		c.lqg.Apply(step.U)
		c.gust = 0.98*c.gust + 0.2*c.gusts*c.random.NormFloat64()
		c.plant.Step([]float64{c.gain*step.U[0] + c.gust})
		_, err := c.Step(&step)
		fixture.Check(c.t, err)
		c.next.Stamp, c.next.Index = step.Stamp+20*time.Millisecond, step.Index+1
		c.Adapt()
	}
}

func TestFittedModelIsKeptThroughNewWindAndDroppedForANewRobot(t *testing.T) {
	c, lately := newCart(t), func(q *msgs.DesignRequest) { q.Last = 30 }
	c.play(2000, 0.5)
	c.wantDesign(nil)
	fitted := c.latest
	if fitted.Given == nil {
		t.Fatal("the probed record did not change the model")
	}

	c.gusts *= 3
	c.play(3000, 0)
	if s := c.Status(); !s.Drifted || s.RobotChanged != "" {
		t.Errorf("in a stronger wind: %+v", s)
	}
	if e := c.wantDesign(lately).ModelError; !e.Probed || fitted.Plant.Match(c.latest.Plant) != nil {
		t.Errorf("a record without probing lost the fitted model: the design allows for %v", e)
	}

	c.gain *= 0.5
	c.play(3000, 0)
	if s := c.Status(); !strings.Contains(s.RobotChanged, "times as strongly") || !strings.Contains(s.ProbingNeeded, "the robot has changed") {
		t.Errorf("with a payload: %+v", s)
	}
	if response := c.ask(lately); response.Success && c.latest.Certificate.ModelError.Probed {
		t.Errorf("the fitted model outlived its robot: %s", response.Message)
	}
}
