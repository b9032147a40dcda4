package controller

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"drinc/control"
	"drinc/design"
	"drinc/internal/signals"
	"drinc/msgs"
	"drinc/node/internal/fixture"
	"drinc/params"
	"drinc/sim"
)

// A field is the core in a loop with a robot of package sim, which may differ from its model.
type field struct {
	*Core
	t      testing.TB
	plant  sim.Plant
	random *rand.Rand
	stamp  time.Duration

	// The commands meet a steady load, and gusts of this rms that last a second.
	load, gust float64
	gusts      []float64
	lose       float64 // this share of the messages

	u, x   []float64 // of the last step
	steps  []msgs.Step
	events []string
	stored [2]string
}

// Two light links at 200 Hz, with quiet encoders.
var arm = values{"plant.continuous": true, "plant.period": 0.005, "design.disk_margin": 0.0,
	"plant.A": "0 0 1 0; 0 0 0 1; 0 0 -6 8; 0 0 8 -30", "plant.B": "0 0; 0 0; 30 -40; -40 150", "plant.C": "1 0 0 0; 0 1 0 0",
	"cost.weights": "1000 1000 0.1 0.1 0.1 0.1", "noise.guess": "0.000001 0.000001 0.005 0.01 0.0002 0.0002",
	"commands.names": []string{"a", "b"}, "commands.a.min": -1.0, "commands.a.max": 1.0, "commands.b.min": -1.0, "commands.b.max": 1.0,
	"simulator.noise.kind": "gaussian", "simulator.noise.scale": "0 0 0.0005 0.001 0.0002 0.0002", "limits.risk": 0.1}

// asBuilt is 20% heavier than its model, with motors 15% weaker that lag 20 ms.
var (
	asBuilt = values{"simulator.mass_factor": 1.2, "simulator.motor_gain": 0.85, "simulator.lag": 0.02}
	built   = fixture.Build{Gain: 0.85 / 1.2, Lag: 0.02}
)

// newField takes "arm", or the name of an example.
func newField(t testing.TB, robot string, changes values) *field {
	t.Helper()
	all := arm
	if robot != "arm" {
		example, err := params.ReadFile("../../../params/"+robot+".yaml", "")
		fixture.Check(t, err)
		all = values{}
		for _, p := range example.Parameters() {
			if p.Value != nil && p.Name != "controller.probation" {
				all[p.Name] = p.Value
			}
		}
	}
	config, err := params.FromValues(with(all, changes))
	fixture.Check(t, err)
	_, m, _ := config.Problem.Plant.Dims()
	f := &field{t: t, plant: sim.New(config), random: rand.New(rand.NewPCG(uint64(config.Simulator.Seed), 9)), stamp: time.Hour,
		gusts: make([]float64, m), u: make([]float64, m)}
	if robot == "arm" {
		f.load, f.gust = 0.05, 0.08
	}
	f.start(config)
	return f
}

// start puts a new core on the robot, wherever that is.
func (f *field) start(config *params.Config) {
	var err error
	f.Core, err = New(config, 0, f)
	fixture.Check(f.t, err)
	f.Activate()
}

func (f *field) Command(_ time.Duration, u []float64) time.Duration {
	for i, s := range f.config.Commands {
		f.u[i] = u[i] - s.OperatingPoint
	}
	return 0
}

func (f *field) Step(step *msgs.Step) {
	kept := *step
	kept.Y, kept.U, kept.X, kept.PastU = slices.Clone(step.Y), slices.Clone(step.U), nil, nil
	f.steps = append(f.steps, kept)
}

func (f *field) Event(_ bool, text string) { f.events = append(f.events, text) }

func (f *field) Store(current, previous *Design) { f.stored = [2]string{current.ID(), previous.ID()} }

func (f *field) accept(c *control.Controller) *Design {
	f.t.Helper()
	text, err := c.Marshal()
	fixture.Check(f.t, err)
	d, err := Accept(f.config, text)
	fixture.Check(f.t, err)
	return d
}

// play runs for so many seconds, and returns the true cost of a step.
func (f *field) play(seconds float64) float64 {
	return f.playWhile(seconds, func() bool { return true })
}

func (f *field) playWhile(seconds float64, goOn func() bool) float64 {
	problem := &f.config.Problem
	period, sum, count := problem.Plant.Period, 0.0, 0.0
	for pushed := slices.Clone(f.u); count < math.Round(seconds/period) && goOn(); count++ {
		f.stamp += signals.Period(period)
		x, y := f.plant.Sense()
		if f.lose == 0 || f.random.Float64() >= f.lose {
			for i, s := range f.config.Measurements {
				f.Sample(i, f.stamp, f.stamp, y[i]+s.OperatingPoint)
			}
			for i := range f.config.States {
				f.Sample(len(y)+i, f.stamp, f.stamp, x[i])
			}
			f.Advance(f.stamp)
		}
		f.Tick(f.stamp)
		f.x = append(append(f.x[:0], x...), f.u...)
		sum += quadratic(problem.Weights, f.x)
		for i := range pushed {
			f.gusts[i] += f.gust*math.Sqrt(2*period)*f.random.NormFloat64() - period*f.gusts[i]
			pushed[i] = f.u[i] + f.load + f.gusts[i]
		}
		f.plant.Step(pushed)
	}
	return sum / count
}

// try loads a design, and returns the seconds until its trial has ended.
func (f *field) try(d *Design) float64 {
	from := f.stamp
	f.Load(d)
	f.playWhile(1000, func() bool { return f.onTrial() && f.trial.design == d })
	return (f.stamp - from).Seconds()
}

// record returns the last run that was published.
func (f *field) record() design.Record {
	last := f.steps[len(f.steps)-1]
	steps := f.steps[len(f.steps)-int(last.Index)-1:]
	run := design.Run{U: mat.NewDense(len(steps), len(last.U), nil), Y: mat.NewDense(len(steps), len(last.Y), nil)}
	for k, step := range steps {
		run.U.SetRow(k, step.U)
		run.Y.SetRow(k, step.Y)
	}
	return design.Record{Runs: []design.Run{run}}
}

func (f *field) wantTrial(outcome, reason string) {
	f.t.Helper()
	if s := f.Status(); s.Trial != outcome || !strings.Contains(s.Reason, reason) {
		f.t.Errorf("the trial is %s, and %s runs: %s; want %s and %q", s.Trial, s.Active, s.Reason, outcome, reason)
	}
}

// designFor solves on the field's last run, with the plant as built taken to be exact.
func (f *field) designFor(b fixture.Build) *control.Controller {
	f.t.Helper()
	problem := b.Problem(f.config.Problem)
	problem.Record, problem.ExactModel = f.record(), true
	result, err := design.Solve(f.t.Context(), problem, design.Settings{})
	fixture.Check(f.t, err)
	if result.Controller == nil {
		f.t.Fatal(result.Message)
	}
	result.Controller.Given = &f.config.Problem.Plant
	return result.Controller
}
