package controller

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"drinc/control"
	"drinc/msgs"
	"drinc/node/internal/fixture"
	"drinc/node/internal/wire"
	"drinc/sim"
)

// sprung is an arm whose joints need a command to stay off their rest, on motors that are weak, lagging and late.
var (
	sprung = with(asBuilt, values{"plant.A": "0 0 1 0; 0 0 0 1; -10 0 -6 8; 0 -30 8 -30", "simulator.delay": 0.01})
	late   = fixture.Build{Gain: built.Gain, Lag: built.Lag, Delay: 2}
)

func TestFittedDesignGivesTheCommandsOfItsOwnFilterWhetherItCameAsFileOrMessage(t *testing.T) {
	f := newField(t, "arm", sprung)
	c := late.LoadObserver(t, f.config.Problem, 0.01)
	message, err := wire.Message(c)
	fixture.Check(t, err)
	text, err := wire.File(&msgs.LoadRequest{Controller: message})
	fixture.Check(t, err)
	d, err := Accept(f.config, text)
	fixture.Check(t, err)
	if d.ID() != f.accept(c).ID() {
		t.Error("the message and the file are two designs")
	}
	f.play(1)
	f.Load(d)
	f.play(6)

	alone, err := sim.Designed(c, f.config.Problem.Weights)
	fixture.Check(t, err)
	for k, step := range f.steps {
		if u := alone.Command(step.Y); k > len(f.steps)-100 && !floats.EqualApprox(u, step.U, 1e-6) {
			t.Fatalf("published %v, where its filter gives %v", step.U, u)
		}
		alone.Apply(step.U)
	}
}

func TestFittedDesignReachesASetpointByItsOwnModelAndIsAuditedFromThere(t *testing.T) {
	f := newField(t, "arm", with(sprung, values{"states.names": []string{"p", "q", "v", "w"}, "limits.risk": nil,
		"commands.a.min": nil, "commands.a.max": nil, "commands.b.min": nil, "commands.b.max": nil, "simulator.noise.scale": nil}))
	f.load, f.gust = 0, 0
	// So slow a load estimate cannot make up for a wrong equilibrium.
	f.Load(f.accept(late.LoadObserver(t, f.config.Problem, 1e-6)))
	fixture.Check(t, f.Reference([]float64{3, -2}))
	f.play(15)
	if s := f.Status(); math.Abs(f.x[0]-3)+math.Abs(f.x[1]+2) > 0.01 || !s.Certified || s.CostRatio > 1.5 || s.Cost > 2*s.Certificate.Objective {
		t.Errorf("the arm is at %v: %+v", f.x, s)
	}
}

func TestFittedDesignWithAnIntegralFollowsAReference(t *testing.T) {
	config := modelConfig(t, servo)
	r, b := newRobot(t, config), fixture.Build{Gain: 1, Delay: 1}
	text, err := b.LoadObserver(t, config.Problem, 0.001).Marshal()
	fixture.Check(t, err)
	d, err := Accept(config, text)
	fixture.Check(t, err)
	fixture.Check(t, r.Reference([]float64{1}))
	r.play(3)
	r.Load(d)
	if _, miss := r.play(3); miss > 0.05 || r.Status().Active != d.ID() {
		t.Errorf("y went %v from its setpoint: %s", miss, r.reason)
	}
}

func TestLimitsOfAFittedDesignAreComparedAndWatchedInTheGivenStates(t *testing.T) {
	f := newField(t, "arm", sprung)
	c, bound := late.LoadObserver(t, f.config.Problem, 0.01), -0.3
	c.Limits, c.Certificate.CVaRBound = late.Problem(f.config.Problem).Limits, &bound
	c.Certificate.CostBound, c.Certificate.Objective = 1e6, 1e6
	d := f.accept(c)
	d.Proven = true
	f.Load(d)
	f.play(3)
	if s := f.Status(); !s.Certified {
		t.Error(s.Caveat)
	}
	// By the given model this would take a quarter of the first command's range, and on the robot it takes a third.
	fixture.Check(t, f.Reference([]float64{0.55, 0}))
	if f.play(3); !strings.Contains(f.Status().ReferenceError, "u1 ≤") || !f.Status().Certified {
		t.Errorf("got %+v", f.Status())
	}
	if other := newField(t, "arm", with(sprung, values{"commands.a.max": 0.5})).accept(c); !strings.Contains(other.Caveat(), "wider limit than u1 ≤ 0.5") {
		t.Error(other.Caveat())
	}
}

func TestUnfitFittedDesignIsRefusedWithItsReason(t *testing.T) {
	config := newField(t, "arm", nil).config
	problem := config.Problem
	for want, spoil := range map[string]func(*control.Controller){
		"it is for another plant": func(c *control.Controller) { c.Given = &newField(t, "arm", sprung).config.Problem.Plant },
		"a state that the fit added": func(c *control.Controller) {
			c.Limits = built.Problem(problem).Limits
			c.Limits.Matrix.Set(0, 4, 1)
		},
		"design.disk_margin asks for": func(*control.Controller) { *problem.DiskMargin = 1.5 },
	} {
		*problem.DiskMargin = 0
		c := built.LoadObserver(t, problem, 0.01)
		spoil(c)
		text, err := c.Marshal()
		fixture.Check(t, err)
		if _, err := Accept(config, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestLostSamplesArePredictedByTheDesignsOwnModelAndLoad(t *testing.T) {
	var costs []float64
	for _, lose := range []float64{0, 0.04} {
		f := newField(t, "arm", with(asBuilt, values{"controller.probation": 0}))
		f.load, f.gust = 0.5, 0
		f.Load(f.accept(built.LoadObserver(t, f.config.Problem, 0.01)))
		f.play(2)
		f.lose = lose
		costs = append(costs, f.play(10)-2*0.1*0.5*0.5)
	}
	if costs[1] > 1.2*costs[0] {
		t.Errorf("beyond holding the load, a step costs %v, and %v with lost samples", costs[0], costs[1])
	}
}

func TestEstimateOfADesignStartsWhereThePlantIs(t *testing.T) {
	r := newRig(t, with(noLimits, values{"controller.fade": 0.0}))
	r.loud = 0
	for _, c := range []struct {
		at    float64
		event func()
	}{{500, func() { r.play(5); r.Load(r.design(noLimits)) }}, {-500, func() {}}} {
		r.Deactivate()
		r.state.Zero()
		r.state.SetVec(0, c.at)
		fixture.Check(t, r.Reference([]float64{c.at}))
		r.Activate()
		c.event()
		if r.play(1); math.Abs(r.x[0]-c.at)+math.Abs(r.x[1]) > 1e-9 {
			t.Errorf("at rest at %v, the estimate is %v", c.at, r.x)
		}
	}
}

func TestSwapToAFittedDesignAtASetpointDoesNotKick(t *testing.T) {
	f := newField(t, "arm", with(values{"plant.A": sprung["plant.A"]}, values{"controller.fade": 0.0, "simulator.noise.kind": "none", "simulator.lag": 0.01, "simulator.delay": 0.005}))
	f.load, f.gust = 0, 0
	fixture.Check(t, f.Reference([]float64{0.5, 0.5}))
	f.play(5)
	held := f.u[0]
	f.Load(f.accept(fixture.Build{Gain: 1, Lag: 0.01, Delay: 1}.LoadObserver(t, f.config.Problem, 1e-4)))
	for range 50 {
		if f.play(0.005); math.Abs(f.u[0]-held) > 1e-4 {
			t.Fatalf("the command went from %v to %v", held, f.u[0])
		}
	}
}
