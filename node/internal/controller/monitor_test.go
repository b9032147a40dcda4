package controller

import (
	"math"
	"testing"

	"drinc/internal/signals"
	"drinc/msgs"
	"drinc/node/internal/fixture"
)

func TestMonitorFailsADesignSoonerIfItDivergesAndNeverWhileItRecovers(t *testing.T) {
	for _, c := range []struct {
		growth  float64 // of the cost, from block to block
		clamped bool
		blocks  int // until it fails; 0 is never
	}{{1, false, 5}, {5, false, 3}, {0.4, false, 0}, {1, true, 1 + graceBlocks + 5}} {
		var m rollbackMonitor
		m.begin(1, 1000)
		for range failScore {
			m.add(0.5, 0, 1)
		}
		failed, cost := 0, 1e30
		if c.growth >= 1 {
			cost = 1.5
		}
		for block := 1; block < 60 && failed == 0; block++ {
			if c.clamped {
				m.clamp()
			}
			if m.add(cost, 0, 1) {
				failed = block
			}
			cost *= c.growth
		}
		if failed != c.blocks {
			t.Errorf("%+v: it failed after %d blocks", c, failed)
		}
	}
}

func TestSlowRecoveryOfAWeakActuatorIsNotBlamedOnTheDesign(t *testing.T) {
	for name, fault := range map[string]func(*robot){
		"a push":                  func(r *robot) { r.state.SetVec(0, 10) },
		"an activation, far away": func(r *robot) { r.Deactivate(); r.state.SetVec(0, 10); r.Activate() },
	} {
		r := newRobot(t, modelConfig(t, with(slider, values{"controller.probation": 1e9, "commands.names": "u", "commands.u.min": -0.5, "commands.u.max": 0.5})))
		r.Load(r.loadObserver(0.003))
		if r.play(0.1); name == "a push" {
			r.play(10)
		}
		fault(r)
		if r.play(30); r.Status().Rollbacks > 0 || math.Abs(r.y[0]) > 0.1 {
			t.Errorf("after %s y is %v: %s", name, r.y[0], r.reason)
		}
	}
}

func TestPushOnASlowPlantIsNotBlamedOnTheDesign(t *testing.T) {
	r := newRobot(t, modelConfig(t, with(slider, values{"controller.probation": 1e9, "cost.weights": "1 1 100"})))
	r.Load(r.loadObserver(0.0001))
	r.play(30)
	r.state.SetVec(1, 5)
	if r.play(30); r.Status().Rollbacks > 0 {
		t.Error(r.reason)
	}
}

func TestDesignUnderWhichAnAngleSpinsIsRolledBack(t *testing.T) {
	r := newRig(t, values{"measurements.names": "y", "measurements.y.wrap": true, "controller.fade": 0.0, "noise.guess": "0.01 0.01 0.01"})
	r.Load(r.accept(fixture.LoadObserver(t, r.config.Problem, 0.001)))
	angle := 0.0
	r.repeat(2000, func(float64) { angle += 0.4; r.send(0, signals.Wrap(angle, 0)) })
	if s := r.Status(); s.Active != msgs.LQG {
		t.Errorf("it still runs, at a cost of %v", s.Cost)
	}
}

func TestEstimateOfADesignStartsWhereThePlantIs(t *testing.T) {
	r := newRig(t, values{"controller.fade": 0.0})
	r.loud = 0
	for _, c := range []struct {
		at    float64
		event func()
	}{{500, func() { r.play(5); r.Load(r.design(nil)) }}, {-500, func() {}}} {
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
