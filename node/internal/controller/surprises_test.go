package controller

import (
	"math"
	"testing"
	"time"

	"drinc/msgs"
	"drinc/node/internal/fixture"
)

var twoSensors = values{"plant.C": "1 0; 0 1", "noise.lower": nil, "noise.upper": nil, "noise.scale": nil,
	"measurements.names": []string{"position", "speed"}, "measurements.speed.topic": "odom"}

// playLagging sends two measurements, of which one has stamps that are behind.
func (r *rig) playLagging(periods, channel int, lag time.Duration) {
	r.repeat(periods, func(float64) {
		r.Sample(channel, r.stamp-lag, r.stamp, r.state.AtVec(channel))
		r.Advance(r.wall)
		r.send(1-channel, r.state.AtVec(1-channel))
	})
}

func TestMeasurementOlderThanTheTimeoutIsNotUsedWhicheverLeads(t *testing.T) {
	for channel, name := range []string{"position on measurement", "speed on odom"} {
		r := newRig(t, twoSensors)
		r.playLagging(50, channel, 15*period)
		r.wantProblem(name + " is not used")
		if r.wantState(msgs.Waiting); len(r.commands) > 0 {
			t.Errorf("%s: published %v", name, r.commands)
		}

		r.playLagging(50, channel, 0)
		r.wantState(msgs.Running)
		r.wantProblem("")
		// It falls ever further behind, until its stamps could pass for those of another clock.
		for k := range time.Duration(1500) {
			if r.playLagging(1, channel, k*period/2); k > 20 {
				r.wantState(msgs.TimedOut)
			}
		}
		r.wantProblem(name + " is not used")
	}
}

func TestMeasurementThatLagsLessOrHasItsOwnClockIsUsed(t *testing.T) {
	for lag, problem := range map[time.Duration]string{3 * period: "stamps 60ms behind", 10 * time.Minute: ""} {
		r := newRig(t, twoSensors)
		r.playLagging(50, 1, lag)
		r.wantState(msgs.Running)
		r.wantProblem(problem)
	}
}

func TestOnlySensorWithOldStampsIsReported(t *testing.T) {
	r := newRig(t, nil)
	r.repeat(20, func(y float64) { r.Sample(0, r.stamp-15*period, r.stamp, y); r.Advance(r.wall) })
	r.wantProblem("arrives 300ms after its stamp")
}

func TestPeriodThatIsNoWholeNumberOfIntervalsIsReported(t *testing.T) {
	for rate, want := range map[float64]string{
		50: "", 51: "", 100: "", 101: "", 250: "", 1030: "", 60: "near 16.", 75: "not a whole number", 125: "not a whole number",
	} {
		r := newRig(t, nil)
		for second := range 3 {
			if second > 0 {
				r.Inspect()
			}
			for range int(rate) {
				if r.stamp += time.Duration(1e9 / rate); r.random.IntN(200) > 0 {
					r.send(0, 0)
				}
			}
		}
		r.wantProblem(want)
	}
}

func TestPendulumsReferenceIsNeverAWholeTurnAway(t *testing.T) {
	pendulum := with(noLimits, values{"plant.A": "0 1; 20 0", "plant.B": "0; 10", "plant.continuous": true,
		"measurements.names": "angle", "measurements.angle.wrap": true})
	for _, hanging := range []float64{3.1, -3.1} {
		r := newRig(t, pendulum)
		r.garble(5, hanging)
		for _, wanted := range []float64{0.1, 3, -3, 0.1} {
			fixture.Check(t, r.Reference([]float64{wanted}))
			if got := r.Status().Reference[0]; math.Abs(got-wanted) > 1e-9 {
				t.Errorf("hanging at %v, the reference %v became %v", hanging, wanted, got)
			}
		}
	}
}

func TestDeactivationDropsTheSetpointButALaterReferenceCounts(t *testing.T) {
	r := newRig(t, nil)
	r.loud = 0
	fixture.Check(t, r.Reference([]float64{30}))
	r.play(100)
	for _, wanted := range []float64{0, 4} {
		r.Deactivate()
		r.state.Zero()
		if r.state.SetVec(0, wanted); wanted != 0 {
			fixture.Check(t, r.Reference([]float64{wanted}))
		}
		r.Activate()
		if r.play(100); math.Abs(r.state.AtVec(0)-wanted) > 1e-6 {
			t.Errorf("the plant went from %v to %v", wanted, r.state.AtVec(0))
		}
	}
}
