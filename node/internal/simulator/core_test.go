package simulator

import (
	"math"
	"slices"
	"testing"
	"time"

	"drinc/msgs"
	"drinc/params"
	"drinc/sim"
)

const period = 20 * time.Millisecond

// A bench runs a core on the paper's plant without noise, at four times real time.
type bench struct {
	*Core
	config *params.Config
	wall   time.Duration
	stamps []time.Duration
	steps  []msgs.Step
}

func newBench(t *testing.T) *bench { return newBenchOn(t, true) }

func newBenchOn(t *testing.T, simulatedTime bool) *bench {
	config, err := params.FromValues(map[string]any{
		"plant.A": "1 1; 0 1", "plant.B": "0; 1", "plant.C": "1 0", "plant.period": 0.02, "cost.weights": "1 4 1",
		"commands.names": []string{"force"}, "commands.force.operating_point": 10.0, "commands.force.safe": 0.0,
		"simulator.noise.kind": "none", "simulator.speed": 4.0, "use_sim_time": simulatedTime,
	})
	if err != nil {
		t.Fatal(err)
	}
	b := &bench{config: config}
	b.Core = New(config, sim.New(config), b, 0)
	return b
}

func (b *bench) Measure(now time.Duration, _, _ []float64) time.Duration {
	b.stamps = append(b.stamps, now)
	return now
}

func (b *bench) Truth(step *msgs.Step) {
	b.steps = append(b.steps, msgs.Step{Run: step.Run, X: slices.Clone(step.X), U: slices.Clone(step.U)})
}

func (b *bench) Event(string) {}

// untilMeasured lets time pass up to the next measurement, and returns how much did.
func (b *bench) untilMeasured() time.Duration {
	start, count := b.wall, len(b.stamps)
	for wait := b.Tick(b.wall); len(b.stamps) == count; wait = b.Tick(b.wall) {
		b.wall += wait
	}
	return b.wall - start
}

func (b *bench) answer(command float64) time.Duration {
	b.Command(0, command, b.wall)
	return b.untilMeasured()
}

func TestPlantRestsBetweenGapsUntilAUsableCommand(t *testing.T) {
	b := newBench(t)
	b.untilMeasured()
	b.answer(math.NaN())
	if want := []time.Duration{period, 4 * period, 7 * period}; len(b.steps) > 0 || !slices.Equal(b.stamps, want) {
		t.Errorf("%d steps and the stamps %v, want none and %v", len(b.steps), b.stamps, want)
	}
}

func TestAnsweredMeasurementsStepAtTheSpeedAskedFor(t *testing.T) {
	b := newBench(t)
	b.answer(11)
	for range 3 {
		if took := b.answer(10); took != period/4 {
			t.Errorf("a step took %v", took)
		}
	}
	if last := b.steps[3]; !slices.Equal(last.X, []float64{2, 1}) || last.Run != 0 || b.stamps[4] != 5*period {
		t.Errorf("after a push of 1 the fourth step is %+v, and the stamps are %v", last, b.stamps)
	}
}

func TestLateCommandSlowsTimeAndCausesNoBurst(t *testing.T) {
	b := newBench(t)
	b.answer(10)
	b.wall += time.Second
	b.answer(12)
	if took := b.answer(10); b.steps[1].U[0] != 2 || b.steps[2].Run != 0 || took != period/4 {
		t.Errorf("steps %+v, the last after %v", b.steps, took)
	}
}

func TestLostControllerLeavesTheLastCommandOnAndLockStepResumes(t *testing.T) {
	b := newBench(t)
	b.answer(11)
	if first, second := b.untilMeasured(), b.untilMeasured(); first != patience || second != period {
		t.Errorf("unanswered steps took %v and %v", first, second)
	}
	// The controller is back, and first answers a measurement that is out of date.
	b.Command(0, 15, b.wall)
	b.wall += period
	b.Tick(b.wall)
	b.answer(13)
	var runs, inputs []float64
	for _, step := range b.steps {
		runs, inputs = append(runs, float64(step.Run)), append(inputs, step.U[0])
	}
	if !slices.Equal(runs, []float64{0, 1, 2, 2}) || !slices.Equal(inputs, []float64{1, 1, 1, 3}) {
		t.Errorf("runs %v with inputs %v", runs, inputs)
	}
}

func TestSafeCommandAfterAStallIsNotTakenForTheAnswer(t *testing.T) {
	b := newBenchOn(t, false)
	b.answer(10)
	b.wall += time.Second
	b.answer(10)
	b.Command(0, 0, b.wall)
	b.wall += 2 * period
	b.Tick(b.wall)
	b.answer(12)
	if len(b.steps) != 3 || b.steps[2].U[0] != 2 {
		t.Errorf("the steps are %+v", b.steps)
	}
}

func TestResetStartsANewRunFromRestAfterAGap(t *testing.T) {
	for simulatedTime, silence := range map[bool]time.Duration{true: probeInterval, false: resetPeriods * period} {
		b := newBenchOn(t, simulatedTime)
		b.answer(11)
		b.answer(11)
		b.Reset(sim.New(b.config), b.wall)
		if took := b.answer(99); took != silence || len(b.steps) != 2 || b.stamps[3]-b.stamps[2] != resetPeriods*period {
			t.Errorf("after an answer to the old plant and %v, the steps are %+v and the stamps %v", took, b.steps, b.stamps)
		}
		b.Command(0, 0, b.wall) // the safe command of the controller's timeout
		b.wall += period
		b.Tick(b.wall)
		b.answer(12)
		if last := b.steps[len(b.steps)-1]; len(b.steps) != 3 || last.Run != 1 || last.U[0] != 2 || !slices.Equal(last.X, []float64{0, 0}) {
			t.Errorf("the steps are %+v", b.steps)
		}
	}
}
