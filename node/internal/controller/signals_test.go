package controller

import (
	"math"
	"strings"
	"testing"
	"time"

	"drinc/internal/signals"
	"drinc/msgs"
	"drinc/node/internal/fixture"
)

var withStates = values{"states.names": []string{"p", "v"}}

func TestLoopFromRestEqualsItsDesignAboutTheOperatingPoint(t *testing.T) {
	r := designedRig(t, values{"measurements.names": "height", "measurements.height.operating_point": 100.0,
		"commands.names": "thrust", "commands.thrust.operating_point": 9.81, "commands.thrust.safe": 0.0})
	r.wantDesignedLoop()
	r.wantRuns(220)
	if last := r.steps[219]; math.Abs(last.Y[0]) > 10 || math.Abs(last.U[0]+9.81-r.command()) > 1e-12 {
		t.Errorf("recorded %+v for the command %v", last, r.command())
	}
}

func TestDelayedPlantRunsItsDesignAndRecordsItsOwnSignalsOnly(t *testing.T) {
	r := designedRig(t, values{"plant.delay": 2, "design.horizon": 14, "limits.lower": nil, "limits.upper": nil, "limits.risk": nil})
	fixture.Check(t, r.Reference([]float64{2}))
	r.silence(2)
	r.wantDesignedLoop()
	if last := r.steps[len(r.steps)-1]; len(last.U) != 1 || last.U[0] != r.command() {
		t.Errorf("recorded %+v", last)
	}
}

func TestKilohertzStreamGetsOneCommandAPeriod(t *testing.T) {
	r := designedRig(t, nil)
	r.repeat(500, func(y float64) {
		for i := range time.Duration(20) {
			r.Sample(0, r.stamp+i*time.Millisecond, 0, y+float64(i))
			r.Advance(r.wall)
		}
	})
	if len(r.commands) > 601 || len(r.commands) < 600 {
		t.Errorf("600 periods got %d commands", len(r.commands))
	}
	for _, step := range r.steps[120:] {
		if off := (step.Stamp - r.steps[120].Stamp) % period; off != 0 {
			t.Fatalf("a step drifted by %v", off)
		}
	}
}

func TestRecordedStateBelongsToItsMeasurementWhicheverComesFirst(t *testing.T) {
	r := newRig(t, withStates)
	var truth []float64
	for k := range 30 {
		r.cycle(func(y float64) {
			truth = append(truth, r.state.AtVec(1))
			for _, channel := range [][]int{{0, 1, 2}, {1, 2, 0}, {2, 0, 1}}[k%3] {
				r.send(channel, []float64{y, r.state.AtVec(0), r.state.AtVec(1)}[channel])
				if channel == 0 && len(r.commands) != k+1 {
					t.Fatal("the command waited for the state")
				}
			}
		})
	}
	r.wantRuns(30)
	for k, step := range r.steps {
		if step.X[1] != truth[k] {
			t.Fatalf("step %d has the state %v, want %v", k, step.X, truth[k])
		}
	}
}

func TestMissingOrInvalidStatesStopNeitherControlNorSteps(t *testing.T) {
	r := newRig(t, withStates)
	r.play(20)
	r.repeat(5, func(y float64) { r.send(0, y); r.send(1, 0); r.send(2, math.NaN()) })
	r.wantRuns(25)
	for _, step := range r.steps {
		if len(step.X) > 0 {
			t.Fatalf("recorded %+v", step)
		}
	}
}

func TestStatesOnAnotherClockAreReported(t *testing.T) {
	r := newRig(t, withStates)
	r.repeat(20, func(y float64) {
		r.Sample(1, r.stamp+time.Minute, 0, 0)
		r.Sample(2, r.stamp+time.Minute, 0, 0)
		r.send(0, y)
	})
	if got := r.Inspect(); len(got) != 1 || !strings.Contains(got[0].Text, "one clock") {
		t.Errorf("got %+v", got)
	}
}

var withAngle = values{"measurements.names": "angle", "measurements.angle.wrap": true, "measurements.angle.operating_point": math.Pi}

func TestAngleThatWrapsAtItsOperatingPointLeavesNoTrace(t *testing.T) {
	wrapped, plain := newRig(t, withAngle), newRig(t, nil)
	wrapped.loud, plain.loud = -0.1, -0.1
	wrapped.state.SetVec(0, 1)
	plain.state.SetVec(0, 1)
	wrapped.repeat(100, func(y float64) { wrapped.send(0, signals.Wrap(y, 0)) })
	plain.play(100)
	wrapped.wantRuns(100)
	for k, step := range wrapped.steps {
		if want := plain.steps[k]; math.Abs(step.Y[0]-want.Y[0])+math.Abs(step.U[0]-want.U[0]) > 1e-9 {
			t.Fatalf("step %d is %+v, want %+v", k, step, want)
		}
	}
}

func TestAngleGoesTheShortWayToItsReference(t *testing.T) {
	r := newRig(t, with(withAngle, noLimits))
	r.loud = 0
	for _, turn := range []float64{2, 4, 6, 8} {
		fixture.Check(t, r.Reference([]float64{signals.Wrap(math.Pi+turn, 0)}))
		r.repeat(60, func(y float64) { r.send(0, signals.Wrap(y, 0)) })
		if got := r.state.AtVec(0); math.Abs(got-turn) > 1e-6 {
			t.Fatalf("turned to %v, want %v", got, turn)
		}
	}
	r.wantRuns(240)
}

func TestAngleThatPassesTheFarSideStartsANewRun(t *testing.T) {
	r := newRig(t, withAngle)
	r.garble(3, math.Pi+3.1)
	r.garble(2, math.Pi+3.2)
	r.wantRuns(3, 2)
}

func TestOneDeadTopicOfTwoTimesOutByName(t *testing.T) {
	r := newRig(t, values{"plant.C": "1 0; 0 1", "noise.lower": nil, "noise.upper": nil, "noise.scale": nil,
		"measurements.names": []string{"position", "speed"}, "measurements.speed.topic": "odom"})
	r.repeat(20, func(y float64) { r.send(1, r.state.AtVec(1)); r.send(0, y) })
	r.repeat(20, func(y float64) { r.send(0, y) })
	r.wantState(msgs.TimedOut)
	r.wantEvent("no usable speed on odom")
	r.wantRuns(20)
	r.repeat(5, func(y float64) { r.send(0, y); r.send(1, r.state.AtVec(1)) })
	r.wantState(msgs.Running)
}

func TestEachFaultOfASignalIsNamed(t *testing.T) {
	for want, fault := range map[string]func(r *rig){
		"":                               func(r *rig) { r.play(50) },
		"nothing arrives on measurement": func(r *rig) { r.silence(50) },
		"none has data[0]":               func(r *rig) { r.Absent(0) },
		"3 samples of y1":                func(r *rig) { r.garble(3, math.NaN()) },
		"time stands still":              func(r *rig) { r.stamp -= period; r.send(0, 0) },
		"older than the newest":          func(r *rig) { r.stamp -= 3 * period; r.send(0, 0) },
		"slower than plant.period": func(r *rig) {
			for range 50 {
				r.play(1)
				r.silence(1)
			}
		},
	} {
		r := newRig(t, nil)
		r.play(10)
		r.Inspect()
		fault(r)
		if got := r.Inspect(); len(got) != min(len(want), 1) || want != "" && !strings.Contains(got[0].Text, want) {
			t.Errorf("got %+v, want %q", got, want)
		}
	}
}

// quiet is Outputs that keep nothing.
type quiet struct{}

func (quiet) Command(time.Duration, []float64) time.Duration { return 0 }
func (quiet) Step(*msgs.Step)                                {}
func (quiet) Event(bool, string)                             {}
func (quiet) Store(_, _ *Design)                             {}

func TestStepAllocatesNothingEvenInAFadeWithGaps(t *testing.T) {
	r := newRig(t, values{"states.names": []string{"p", "v"}, "controller.fade": 1e3})
	r.play(1)
	r.Load(r.design(nil))
	r.out, r.recorder.out, r.audit.out = quiet{}, quiet{}, quiet{}
	if allocations := testing.AllocsPerRun(1, func() {
		for k := range 500 {
			r.stamp += period * time.Duration(1+k%50/49)
			r.send(0, []float64{0.1, 0.2, 0.3, math.NaN()}[k%4])
			r.send(1, 0)
			r.send(2, 0)
			r.Tick(r.wall)
		}
	}); allocations > 0 || r.Status().Steps != 1001 {
		t.Errorf("%v allocations in %d steps", allocations, r.Status().Steps)
	}
}
