package controller

import (
	"math"
	"testing"
	"time"

	"drinc/msgs"
)

func TestNoCommandComesFromAValueOfBeforeAnActivationOrARewind(t *testing.T) {
	for name, interrupt := range map[string]func(*rig){
		"activation": func(r *rig) { r.Deactivate(); r.Activate() },
		"rewind":     func(r *rig) { r.stamp = time.Second },
	} {
		r := newRig(t, values{"commands.names": "u", "commands.u.safe": 0.5})
		r.play(20)
		interrupt(r)
		r.garble(2, math.NaN())
		if s := r.Status(); s.State != msgs.Waiting || s.Timeouts > 0 || len(r.commands) != 21 || r.command() != 0.5 {
			t.Errorf("%s: it is %s, and published %v", name, s.State, r.commands[20:])
		}
	}
}

func TestActivationOfARunningControllerChangesNothing(t *testing.T) {
	r := designedRig(t, nil)
	r.Activate()
	r.play(1)
	r.wantRuns(101)
}

func TestGapInTheStampsIsBridgedOnlyWithinTheTimeoutAndWhilePredictionHelps(t *testing.T) {
	for _, c := range []struct {
		timeout      float64
		gap, bridged time.Duration
	}{{0.1, 5, 5}, {0.1, 6, 0}, {100, 50, 50}, {100, 51, 0}} {
		r := newRig(t, values{"controller.timeout": c.timeout})
		r.play(50)
		r.stamp += c.gap * period
		if r.play(1); r.Status().BridgedSteps != uint64(c.bridged) {
			t.Errorf("%+v: bridged %d steps", c, r.Status().BridgedSteps)
		}
	}
}

func TestUnusableSamplesBringTheSafeCommandWithoutAnyTick(t *testing.T) {
	r := newRig(t, nil)
	r.play(10)
	for range 6 {
		r.send(0, math.NaN())
		r.stamp += period
	}
	r.wantState(msgs.TimedOut)
}

func TestTickAsksToBeCalledAtTheMomentOfTheTimeout(t *testing.T) {
	r := newRig(t, nil)
	r.play(10)
	due := r.wall + r.Tick(r.wall)
	if r.Tick(due); due > r.wall+4*period+time.Microsecond || r.Status().State != msgs.TimedOut {
		t.Errorf("%v after the last sample it is %s", due-r.wall+period, r.Status().State)
	}
}

func TestLagCountsTowardsTheTimeout(t *testing.T) {
	r := newRig(t, twoSensors)
	r.playLagging(50, 1, 3*period)
	r.silence(2)
	r.wantState(msgs.Running)
	r.silence(1)
	r.wantState(msgs.TimedOut)
}

func TestTimeoutCountsAnewWhenTheClockStartsOrJumpsBack(t *testing.T) {
	r := newRig(t, withStates) // which never come, so that some steps are waiting
	r.play(20)
	r.Clock(10 * time.Hour)
	r.Tick(r.wall)
	r.wantState(msgs.Running)

	r.Clock(time.Second)
	r.wantRuns(20)
	r.Clock(time.Second + 6*period)
	r.Tick(r.wall)
	r.wantState(msgs.TimedOut)
}
