package controller

import (
	"math"
	"slices"
	"testing"
	"time"

	"drinc/control"
	"drinc/msgs"
	"drinc/node/internal/fixture"
)

func TestUnusableSampleIsPredictedAndRecordedAsLost(t *testing.T) {
	for _, bad := range []float64{math.NaN(), math.Inf(1), math.Inf(-1), math.MaxFloat64, -math.MaxFloat32} {
		r := designedRig(t, nil)
		r.garble(3, bad)
		if s := r.Status(); len(r.commands) != 103 || s.BridgedSteps != 3 || s.State != msgs.Running {
			t.Fatalf("%v: %d commands, status %+v", bad, len(r.commands), s)
		}
		r.wantCaveat("settling")
		r.wantDesignedLoop()
		r.wantRuns(223)
		r.wantLost(100, 101, 102)
		r.wantCaveat("")
	}
}

func TestLostSamplesAreBridgedSoThatTheLoopDoesNotNotice(t *testing.T) {
	// Without noise the prediction is exact, so after the gap the loop must do what it
	// would have done had it seen every sample and merely been unable to act.
	plain := with(noLimits, values{"design.offset": false})
	r := newRig(t, plain)
	r.loud = 0
	r.Load(r.design(plain))
	r.play(10)
	fixture.Check(t, r.Reference([]float64{3}))
	r.play(2)
	r.silence(3)
	x := []float64{r.state.AtVec(0) - 3, r.state.AtVec(1)}
	r.play(1)

	gain, _ := control.LQR(r.config.Problem.Plant, r.config.Problem.Weights)
	if want := gain.At(0, 0)*x[0] + gain.At(0, 1)*x[1]; math.Abs(r.command()-want) > 1e-9 {
		t.Errorf("the command after the gap is %v, want %v", r.command(), want)
	}
	r.wantRuns(16)
}

func TestSilenceBringsTheSafeCommandOnceAndDataBringsControlBack(t *testing.T) {
	r := designedRig(t, values{"commands.names": "u", "commands.u.safe": -0.25})
	r.silence(5)
	r.wantState(msgs.Running)
	r.silence(1)
	r.wantState(msgs.TimedOut)
	r.wantEvent("no usable y1 on measurement for 100ms")
	r.silence(30)
	if got := r.commands[100:]; !slices.Equal(got, []float64{-0.25}) {
		t.Errorf("published %v in the silence", got)
	}

	r.wantDesignedLoop()
	r.wantEvent("measurements are back")
	r.wantRuns(100, 120)
}

func TestSafeCommandIsRepeatedWhereItMayBeLost(t *testing.T) {
	r := newRig(t, values{"qos.commands.reliability": "best_effort"})
	r.play(10)
	r.silence(16)
	if got := r.commands[10:]; !slices.Equal(got, []float64{0, 0, 0}) {
		t.Errorf("published %v in the silence", got)
	}
}

func TestStreamOfNaNTimesOutEvenIfTheClockStandsStill(t *testing.T) {
	r := designedRig(t, nil)
	r.Clock(time.Second)
	r.garble(20, math.NaN())
	r.wantState(msgs.TimedOut)
	r.wantDesignedLoop()
}

func TestEverySampleOfALongStreamOfNaNGetsOneCommand(t *testing.T) {
	for name, before := range map[string]func(r *rig){
		"no clock":          func(*rig) {},
		"clock comes first": func(r *rig) { r.Clock(r.stamp); r.Tick(r.wall) },
	} {
		r := newRig(t, values{"commands.names": "u", "commands.u.safe": 0.5})
		r.repeat(10, func(y float64) { before(r); r.send(0, y) })
		r.repeat(20, func(float64) { before(r); r.send(0, math.NaN()) })
		if got := r.commands[15:]; !slices.Equal(got, slices.Repeat([]float64{0.5}, 15)) {
			t.Errorf("%s: published %v after the timeout", name, got)
		}
	}
}

func TestClockThatTicksLessOftenThanTheTimeoutIsNoFault(t *testing.T) {
	for name, behind := range map[string]time.Duration{"stamps by it": 0, "stamps by another": time.Hour} {
		r := newRig(t, nil)
		tick := func() {
			if r.stamp%(10*period) == 0 {
				r.Clock(r.stamp - behind)
				r.Tick(r.wall)
			}
		}
		r.repeat(100, func(y float64) { tick(); r.send(0, y) })
		if got := r.Status().Timeouts; got != 0 {
			t.Errorf("%s: %d timeouts", name, got)
		}
		r.repeat(11, func(float64) { tick() })
		r.wantState(msgs.TimedOut)
	}
}

func TestResetToAStampOfZeroDoesNotEndTheOldRunWithANewState(t *testing.T) {
	r := newRig(t, nil)
	r.play(20)
	r.cycle(func(y float64) { r.Sample(0, 0, r.stamp, y); r.Advance(r.wall) }) // merely unstamped
	r.play(29)
	r.state.Zero()
	r.stamp = 0
	r.play(30)
	r.wantRuns(50, 1, 29)
}

func TestNothingIsCommandedBeforeTheFirstUsableMeasurement(t *testing.T) {
	r := newRig(t, nil)
	r.silence(20)
	r.garble(20, math.NaN())
	r.wantState(msgs.Waiting)
	if len(r.commands)+len(r.steps) > 0 {
		t.Errorf("published %v and %v", r.commands, r.steps)
	}
}

func TestDeactivationPublishesTheSafeCommandAndThenNothing(t *testing.T) {
	r := designedRig(t, values{"commands.names": "u", "commands.u.safe": 0.5, "commands.u.max_rate": 1000.0})
	r.Deactivate()
	r.Deactivate()
	r.repeat(10, func(y float64) { r.send(0, y) })
	r.wantState(msgs.Inactive)
	if got := r.commands[100:]; !slices.Equal(got, []float64{0.5}) {
		t.Errorf("published %v", got)
	}
	r.Activate()
	r.wantDesignedLoop()
	r.wantRuns(100, 120)
}

func TestPausedSimulatorIsNoFault(t *testing.T) {
	r := designedRig(t, nil)
	r.cycle(func(y float64) {
		for range 1000 { // ten seconds of one stamp
			r.Clock(r.stamp)
			r.send(0, y)
			r.wall += 10 * time.Millisecond
			r.Tick(r.wall)
		}
	})
	r.wantDesignedLoop()
	r.wantRuns(221)
}

func TestTimeoutCountsInSimulatedTime(t *testing.T) {
	r := newRig(t, nil)
	r.repeat(10, func(y float64) { r.Clock(r.stamp); r.send(0, y) })
	r.repeat(6, func(float64) { r.wall = 0; r.Clock(r.stamp) })
	r.wantState(msgs.TimedOut)
}

func TestMissingClockIsWaitedForAtFirstAndThenReplacedByTheWallClock(t *testing.T) {
	r := newRig(t, values{"use_sim_time": true})
	r.play(1)
	r.silence(50)
	r.wantState(msgs.Running)
	r.play(20)
	r.silence(6)
	r.wantState(msgs.TimedOut)
}

func TestResetOfTheSimulatorStartsAfresh(t *testing.T) {
	for name, sensor := range map[string]func(r *rig, y float64){
		"no clock":           func(r *rig, y float64) { r.send(0, y) },
		"clock comes first":  func(r *rig, y float64) { r.Clock(r.stamp); r.send(0, y) },
		"clock comes second": func(r *rig, y float64) { r.send(0, y); r.Clock(r.stamp) },
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, nil)
			r.Load(r.design(nil))
			var lives [2][]float64
			for life := range lives {
				r.state.Zero()
				r.stamp, r.random, r.commands = period, newRig(t, nil).random, nil
				r.repeat(100, func(y float64) { sensor(r, y) })
				lives[life] = r.commands
			}
			if !slices.Equal(lives[0], lives[1]) {
				t.Errorf("the second life began with %v, the first with %v", lives[1][:3], lives[0][:3])
			}
			r.wantEvent("time jumped back")
			r.wantRuns(100, 100)
		})
	}
}

func TestStampsThatLeapAheadRestartTheLoop(t *testing.T) {
	r := designedRig(t, nil)
	r.stamp += 1000 * time.Hour
	r.wantDesignedLoop()
	r.wantRuns(100, 120)
}

func TestClampedCommandIsWhatTheFilterAndTheRecordGet(t *testing.T) {
	r := newRig(t, values{"commands.names": "u", "commands.u.min": 6.0, "commands.u.max": 14.0,
		"commands.u.operating_point": 10.0, "commands.u.safe": 10.0})
	r.Load(r.accept(fixture.Design(t, r.config)))
	r.play(100)
	r.state.SetVec(0, 40)
	r.play(5)
	r.wantCaveat("clamped")
	if step := r.steps[100]; r.commands[100] != 6 || step.U[0] != -4 || !step.Clamped {
		t.Errorf("published %v and recorded %+v", r.commands[100], step)
	}
	r.wantDesignedLoop() // nothing has wound up
	r.wantRuns(225)
	if slices.Min(r.commands) < 6 || slices.Max(r.commands) > 14 {
		t.Errorf("commands range from %v to %v", slices.Min(r.commands), slices.Max(r.commands))
	}
}

func TestCommandRoundedByItsFieldIsRecordedRounded(t *testing.T) {
	r := newRig(t, nil)
	r.integer = true
	r.play(50)
	for i, step := range r.steps {
		if step.U[0] != r.commands[i] || step.Clamped {
			t.Fatalf("recorded %+v for the command %v", step, r.commands[i])
		}
	}
}

func TestRateLimitHoldsEveryCommandButTheSafeOne(t *testing.T) {
	r := newRig(t, values{"commands.names": "u", "commands.u.max_rate": 25.0, "commands.u.safe": 3.0})
	r.play(50)
	if got := largestChange(append([]float64{3}, r.commands...)); math.Abs(got-0.5) > 1e-12 {
		t.Errorf("the command changed by up to %v a step, want 0.5", got)
	}
	for i, step := range r.steps {
		if step.U[0] != r.commands[i] {
			t.Fatalf("step %d recorded %v, but %v was published", i, step.U, r.commands[i])
		}
	}
	r.Deactivate()
	if r.command() != 3 {
		t.Errorf("the safe command is %v", r.command())
	}
}

func TestStartFarFromTheOriginGivesNoKick(t *testing.T) {
	r := newRig(t, noLimits)
	r.Load(r.design(with(noLimits, values{"design.offset": false})))
	r.loud = 0
	r.state.SetVec(0, 500)
	fixture.Check(t, r.Reference([]float64{500}))
	r.play(20)
	if largest := max(slices.Max(r.commands), -slices.Min(r.commands)); largest > 1e-9 {
		t.Errorf("a plant that rests at its setpoint got a command of %v", largest)
	}
}
