package controller

import (
	"math"
	"testing"

	"drinc/internal/signals"
	"drinc/msgs"
	"drinc/node/internal/fixture"
)

// tried returns a built robot that has run under LQG for long enough, with a design for the given build.
func tried(t *testing.T, robot string, changes values, b fixture.Build, drift float64) (*field, *Design) {
	t.Helper()
	f := newField(t, robot, with(with(asBuilt, values{"design.disk_margin": 0.0}), changes))
	f.play(15)
	return f, f.accept(b.LoadObserver(t, f.config.Problem, drift))
}

func TestBetterDesignPassesItsTrialAndTheStatusHasBothTrueCosts(t *testing.T) {
	f := newField(t, "arm", asBuilt)
	if s := f.Status(); s.Trial != msgs.TrialNone || !math.IsNaN(s.CostBefore) || !math.IsNaN(s.CostAfter) {
		t.Errorf("before any trial: %+v", s)
	}
	before := f.play(20)
	d := f.accept(built.LoadObserver(t, f.config.Problem, 0.01))
	f.Load(d)
	f.play(1)
	f.wantTrial(msgs.TrialRunning, "loaded")
	after := f.play(20)
	f.wantTrial(msgs.TrialPassed, "loaded")
	s := f.Status()
	if math.Abs(s.CostBefore/before-1) > 0.15 || math.Abs(s.CostAfter/after-1) > 0.15 || s.TrialDesign != d.ID() || s.OnProbation || !d.Proven {
		t.Errorf("the true costs are %v and %v: %+v", before, after, s)
	}
}

func TestDesignForTheWrongRobotIsBackedOutWithinASecondOfTroubleAndTheRobotStands(t *testing.T) {
	for _, c := range []struct {
		robot string
		gain  float64
	}{{"arm", 1}, {"arm", 3}, {"arm", -1}, {"cartpole", 0.3}, {"cartpole", 3}, {"cartpole", -1}} {
		f, d := tried(t, c.robot, nil, fixture.Build{Gain: c.gain}, 0.05)
		usual := f.play(5)
		f.Load(d)
		troubled := 0
		for f.onTrial() {
			if f.play(0.05) > 4*usual || troubled > 0 {
				troubled++
			}
		}
		f.wantTrial(msgs.TrialFailed, "because its")
		if s := f.Status(); troubled > 20 || s.Fade != 1 || s.Rollbacks != 1 || f.stored[0] != msgs.LQG {
			t.Errorf("%+v: after %v s of trouble: %+v", c, 0.05*float64(troubled), s)
		}
		if f.play(5); f.play(5) > 3*usual {
			t.Errorf("%+v: the robot has not recovered", c)
		}
	}
}

func TestRobotThatChangesLateInATrialIsBackedOutToo(t *testing.T) {
	r := newRig(t, nil)
	r.play(400)
	r.Load(r.design(with(noLimits, values{"design.horizon": 4})))
	r.play(300)
	r.gain = 1.6
	r.play(50)
	r.wantEvent("because its innovations grew")
}

func TestWorseDesignIsDroppedWhateverItsOwnBound(t *testing.T) {
	for _, resumed := range []bool{false, true} {
		f, good := tried(t, "arm", nil, built, 0.01)
		f.try(good)
		// It costs about 1.8 times as much, which is still a fifth of what LQG does.
		c := built.LoadObserver(t, f.config.Problem, 0.05)
		c.Certificate.CostBound, c.Certificate.Objective = 1e3, 1e3
		if worse := f.accept(c); resumed {
			f.start(f.config)
			f.StartOn(worse, f.accept(built.LoadObserver(t, f.config.Problem, 0.01)), "resumed")
			f.playWhile(60, func() bool { return f.trial.design == worse })
		} else {
			f.try(worse)
			f.wantTrial(msgs.TrialFailed, "rolled back")
		}
		if s := f.Status(); s.Active != good.ID() || s.Rollbacks != 1 || s.Fade == 1 {
			t.Errorf("resumed is %v, and %s has a share of %v: %s", resumed, s.Active, s.Fade, s.Reason)
		}
	}
}

func TestTwinCostsWhatTheControllerBeforeReallyWouldHave(t *testing.T) {
	f, d := tried(t, "arm", nil, built, 0.01)
	stayed, _ := tried(t, "arm", nil, built, 0.01)
	f.Load(d)
	fade := 0.0
	for ; f.Status().Fade < 1; fade += 0.005 {
		f.play(0.005)
	}
	stayed.play(fade)
	want := f.play(10) / stayed.play(10)
	if c := f.trial.comparison; math.Abs(c.own/c.twin/want-1) > 0.15 {
		t.Errorf("the twin gives a ratio of %v, and a second robot %v", c.own/c.twin, want)
	}
}

func TestWorseDesignWhoseModelFlattersItIsDroppedByTheBaseline(t *testing.T) {
	// On motors this weak LQG would do badly, so the twin speaks for the design.
	f, d := tried(t, "cartpole", nil, fixture.Build{Gain: 0.3}, 0.001)
	f.play(30)
	f.try(d)
	f.wantTrial(msgs.TrialFailed, "before")
	if c := f.trial.comparison; c.own > c.twin {
		t.Error("the twin was not fooled, so this tests nothing")
	}
}

func TestGoodDesignIsNotBlamedForWhatHappensInItsTrial(t *testing.T) {
	refer := func(f *field, y ...float64) { fixture.Check(t, f.Reference(y)) }
	for name, event := range map[string]func(*field){
		"gusts of twice the size": func(f *field) { f.gust *= 2 },
		"a lull":                  func(f *field) { f.gust, f.load = 0, 0 },
		"a knock":                 func(f *field) { f.load += 3; f.play(0.02); f.load -= 3 },
		"a new load":              func(f *field) { f.load += 0.3 },
		"lost samples":            func(f *field) { f.lose = 0.03 },
		"a timeout":               func(f *field) { f.lose = 1; f.play(0.5); f.lose = 0 },
		"a far setpoint":          func(f *field) { refer(f, 2, -1) },
		"a moving reference": func(f *field) {
			for k := range 400 {
				refer(f, 0.3*math.Sin(float64(k)/10), 0)
				f.play(0.05)
			}
		},
	} {
		f, d := tried(t, "arm", nil, fixture.Build{Gain: 0.75, Lag: 0.018}, 0.01)
		f.Load(d)
		f.play(4)
		event(f)
		if f.playWhile(40, f.onTrial); f.Status().Trial != msgs.TrialPassed {
			t.Errorf("%s: the trial is %s: %s", name, f.Status().Trial, f.reason)
		}
	}
}

func TestDesignThatRunsAwayIsBackedOutWhileTheReferenceMoves(t *testing.T) {
	f, d := tried(t, "arm", nil, fixture.Build{Gain: 1}, 0.05)
	f.Load(d)
	for k := range 40 {
		fixture.Check(t, f.Reference([]float64{0.1 * math.Sin(float64(k)/10), 0}))
		f.play(0.05)
	}
	f.wantTrial(msgs.TrialFailed, "because its")
}

func TestGoodDesignThatStartsUnderAHeavyLoadHasTimeToFindIt(t *testing.T) {
	f := newField(t, "arm", asBuilt)
	f.load, f.gust = 0.5, 0
	c := built.LoadObserver(t, f.config.Problem, 0.0002)
	c.Certificate.CostBound, c.Certificate.Objective = 0.1, 0.1 // what it costs to hold that load
	f.try(f.accept(c))
	f.wantTrial(msgs.TrialPassed, "")
}

func TestLoadOrRollbackCutsATrialShortAndOnlyAPassIsKept(t *testing.T) {
	f, d := tried(t, "arm", nil, built, 0.01)
	f.Load(d)
	f.play(2)
	_, err := f.Rollback()
	fixture.Check(t, err)
	if f.wantTrial(msgs.TrialFailed, "on request"); d.Proven || f.Status().OnProbation {
		t.Errorf("got %+v", f.Status())
	}
}

func TestTrialOfASlowPlantTakesItsTime(t *testing.T) {
	r := newRobot(t, modelConfig(t, with(slider, values{"plant.period": 0.05, "cost.weights": "1 1 10000"})))
	settling := float64(r.blend.equilibria.settling) * 0.05
	r.play(2 * settling)
	r.Load(r.loadObserver(0.00001))
	r.play(60)
	r.load = 0.02 // the cost to go rises for seconds
	r.play(10)
	r.load = 0
	if r.play(2 * settling); settling < 60 || !r.Status().OnProbation {
		t.Errorf("with a settling time of %v s: %s", settling, r.reason)
	}
	if r.play(4 * settling); r.Status().Trial != msgs.TrialPassed {
		t.Error(r.reason)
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

func TestTrialGoesByMeasuredStatesWhereThereAreAny(t *testing.T) {
	r := newRig(t, withStates)
	r.playStates(100)
	sum := 0.0
	for range 500 {
		r.playStates(1)
		sum += quadratic(r.config.Problem.Weights, r.loop.RawVector().Data)
	}
	c := fixture.Design(t, r.config)
	c.Certificate.EstimationCost = 1e3
	r.Load(r.accept(c))
	if r.playStates(50); math.Abs(r.Status().CostBefore/(sum/500)-1) > 0.1 {
		t.Errorf("the cost before was %v, and the status says %v", sum/500, r.Status().CostBefore)
	}
}

func TestTrialStraightAfterAProbeIsAsSharpAndAsFair(t *testing.T) {
	for b, outcome := range map[fixture.Build]string{built: msgs.TrialRunning, {Gain: -1}: msgs.TrialFailed} {
		swap := func(probe bool) float64 {
			f := newField(t, "arm", asBuilt)
			f.load = 0.3
			if f.play(10); probe {
				fixture.Check(t, f.lease(100))
			}
			if f.play(20); !probe {
				f.play(1) // as long as a fade waits after a probe
			}
			f.Load(f.accept(b.LoadObserver(t, f.config.Problem, 0.002)))
			cost := f.play(1.6)
			f.wantTrial(outcome, "")
			return cost
		}
		if probed, plain := swap(true), swap(false); outcome == msgs.TrialFailed && probed > 1.5*plain {
			t.Errorf("%+v: it cost %v, and %v without the probe", b, probed, plain)
		}
	}
}
