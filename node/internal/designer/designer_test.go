package designer

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"drinc/control"
	"drinc/msgs"
	"drinc/node/internal/fixture"
	"drinc/node/internal/wire"
)

type values = fixture.Values

// A rig is the core, with the paper's plant under a fixed state feedback and a
// controller that accepts every design.
type rig struct {
	*Core
	t      *testing.T
	random *rand.Rand
	noise  func() float64
	cost   float64 // that the steps report
	hidden bool    // the state is not recorded
	drop   bool    // the messages are lost

	x      [2]float64
	next   msgs.Step
	shown  msgs.ControllerStatus
	whys   []string // of the automatic designs
	latest *control.Controller
}

func newRig(t *testing.T, changes values) *rig {
	r := &rig{Core: New(fixture.Config(t, changes), nil), t: t, random: rand.New(rand.NewPCG(3, 4))}
	r.noise = r.bimodal(0.75)
	r.next = msgs.Step{Stamp: 1_700_000_000 * time.Second, Plant: r.plant}
	r.shown.Active = msgs.LQG
	r.ControllerStatus(&r.shown)
	return r
}

func (r *rig) bimodal(low float64) func() float64 {
	return func() float64 { return fixture.Bimodal(r.random, low) }
}

func (r *rig) play(steps int) {
	for range steps {
		step, x := r.next, r.x
		u := -0.3*x[0] - 1.1*x[1]
		step.U, step.Y = []float64{u}, []float64{x[0] + r.noise()}
		step.Cost = r.cost
		if !r.hidden {
			step.X = x[:]
		}
		if !r.drop {
			_, err := r.Step(&step)
			fixture.Check(r.t, err)
		}
		r.next.PastU = append(slices.Clone(step.PastU[max(0, len(step.PastU)-7):]), u)
		r.x = [2]float64{x[0] + x[1] + r.noise(), x[1] + u + r.noise()}
		r.next.Stamp, r.next.Index = step.Stamp+20*time.Millisecond, step.Index+1
		if job, why := r.Adapt(); job != nil {
			r.whys = append(r.whys, why)
			r.complete(job)
		}
	}
}

func (r *rig) complete(job *Job) *msgs.DesignResponse {
	response := job.Run(context.Background(), r.Progress, control.Origin{})
	response.Loaded = response.Success && !job.DryRun
	r.Finish(response)
	if response.Success {
		text, err := wire.File(&msgs.LoadRequest{Controller: response.Controller})
		fixture.Check(r.t, err)
		r.latest, err = control.Parse(text)
		fixture.Check(r.t, err)
	}
	if response.Loaded {
		r.show(r.latest.Certificate)
	}
	return response
}

func (r *rig) show(certificate control.Certificate) {
	details, err := json.Marshal(certificate)
	fixture.Check(r.t, err)
	r.shown.Active, r.shown.Details = wire.ID(details), string(details)
	r.ControllerStatus(&r.shown)
}

func (r *rig) ask(edit func(*msgs.DesignRequest)) *msgs.DesignResponse {
	request := msgs.NewDesignRequest()
	if edit != nil {
		edit(request)
	}
	job, refusal := r.Begin(request)
	if job == nil {
		return refusal
	}
	return r.complete(job)
}

func (r *rig) wantDesign(edit func(*msgs.DesignRequest)) control.Certificate {
	r.t.Helper()
	if response := r.ask(edit); !response.Success {
		r.t.Fatal(response.Message)
	}
	return r.latest.Certificate
}

func TestRequestOverridesParametersForItselfAlone(t *testing.T) {
	r := newRig(t, nil)
	r.play(300)
	c := r.wantDesign(func(q *msgs.DesignRequest) {
		q.Radius, q.Risk, q.Horizon, q.DiskMargin, q.Last, q.DryRun = 0, 0.3, 12, 0.2, 4, true
	})
	if c.Radius != 0 || r.latest.Limits.Risk != 0.3 || c.Horizon != 12 || c.RequiredMargin != 0.2 || c.Steps != 199 || r.Status().Designs != 0 {
		t.Errorf("got %+v", c)
	}
	if c := r.wantDesign(nil); c.Radius != 0.1 || c.Horizon != 9 || c.Steps != 299 || c.Observer || r.Status().Designs != 1 {
		t.Errorf("the empty request got %+v", c)
	}
}

func TestDesignForAModelThatDoesNotFitCarriesAWarning(t *testing.T) {
	for c, wantWarning := range map[string]bool{"1 0": false, "2 0": true} {
		r := newRig(t, values{"plant.C": c, "noise.lower": nil, "noise.upper": nil, "limits.lower": nil, "limits.upper": nil})
		r.play(300)
		if warnings := strings.Join(r.wantDesign(nil).Warnings, "; "); strings.Contains(warnings, "does not fit") != wantWarning {
			t.Errorf("C = %s: the warnings are %q", c, warnings)
		}
	}
}

func TestBadRequestIsRefusedWithItsCause(t *testing.T) {
	r := newRig(t, nil)
	if got := r.ask(nil); !strings.Contains(got.Message, "nothing is recorded") {
		t.Errorf("got %+v", got)
	}
	r.play(100)
	for want, edit := range map[string]func(*msgs.DesignRequest){
		"design.radius":      func(q *msgs.DesignRequest) { q.Radius = math.NaN() },
		"design.disk_margin": func(q *msgs.DesignRequest) { q.DiskMargin = -0.5 },
		"design.horizon":     func(q *msgs.DesignRequest) { q.Horizon = math.MaxUint32 },
		"limits.risk":        func(q *msgs.DesignRequest) { q.Risk = 2 },
		"must be seconds":    func(q *msgs.DesignRequest) { q.Last = -1 },
		"at most 10000":      func(q *msgs.DesignRequest) { q.Exclude = make([]float64, 10_001) },
		"whole record":       func(q *msgs.DesignRequest) { q.Until = 5 },
		"more":               func(q *msgs.DesignRequest) { q.Since = 1_700_000_001.9 },
	} {
		if got := r.ask(edit); got.Success || got.Status != Refused || !strings.Contains(got.Message, want) || r.Status().Solving {
			t.Errorf("got %+v, want %q", got, want)
		}
	}
}

func TestInfeasibleRequestGivesItsShortfallAndNoController(t *testing.T) {
	r := newRig(t, values{"limits.lower": "-1 -64 -inf", "limits.upper": "1 64 inf"})
	r.play(100)
	if got := r.ask(nil); got.Success || got.Status != "infeasible" || got.Shortfall <= 0 || got.Controller.Phi != nil {
		t.Errorf("got %+v", got)
	}
}

func TestSecondRequestDuringASolveIsToldSoAndRecordingGoesOn(t *testing.T) {
	r := newRig(t, nil)
	r.play(100)
	job, _ := r.Begin(msgs.NewDesignRequest())
	if got := r.ask(nil); got.Status != Busy || !strings.Contains(got.Message, "under way") {
		t.Errorf("got %+v", got)
	}
	r.Clear()
	r.play(30)
	if got := r.complete(job); !got.Success || r.latest.Certificate.Steps != 99 || r.Status().Steps != 30 {
		t.Errorf("got %q with %+v", got.Message, r.Status())
	}
}

func TestSampleOutsideTheSupportIsNamedByATimeThatLeavesItOut(t *testing.T) {
	r := newRig(t, nil)
	r.play(100)
	r.x[1] += 5 // a push
	r.play(100)
	refusal := r.ask(nil)
	found := regexp.MustCompile(`time ([0-9.]+) s`).FindStringSubmatch(refusal.Message)
	if refusal.Success || found == nil || !strings.Contains(refusal.Message, "exclude") {
		t.Fatalf("got %q", refusal.Message)
	}
	when, _ := strconv.ParseFloat(found[1], 64)
	if c := r.wantDesign(func(q *msgs.DesignRequest) { q.Exclude = []float64{when} }); c.Steps != 195 {
		t.Errorf("designed from %d steps", c.Steps)
	}
}

func TestLongGapsAndPausesSplitTheRecord(t *testing.T) {
	r := newRig(t, nil)
	r.play(50)
	r.next.Index += 9 // more than the next step repeats
	r.x[0] += 100
	r.play(50)
	r.Pause(true)
	r.play(10)
	r.Pause(false)
	r.play(50)
	if s := r.Status(); s.Steps != 150 || s.Runs != 3 || s.Seconds != 3 {
		t.Errorf("got %+v", s)
	}
	if c := r.wantDesign(nil); c.Steps != 147 {
		t.Errorf("designed from %d steps", c.Steps)
	}
}

func TestStatesAreUsedUnlessMostStepsLackThem(t *testing.T) {
	r := newRig(t, values{"limits.lower": nil, "limits.upper": nil, "limits.risk": nil})
	r.play(200)
	r.hidden = true
	r.play(50)
	if c := r.wantDesign(nil); c.Observer || c.Steps != 199 {
		t.Errorf("got %+v", c)
	}
	r.play(200)
	if c := r.wantDesign(nil); !c.Observer || c.Steps != 449 {
		t.Errorf("got %+v", c)
	}
}

func TestStepOfAnotherPlantIsNotRecorded(t *testing.T) {
	r := newRig(t, nil)
	for _, step := range []msgs.Step{
		{Plant: "other", U: []float64{0}, Y: []float64{0}},
		{Plant: r.plant, U: []float64{0, 0}, Y: []float64{0}},
		{Plant: r.plant, U: []float64{0}, Y: []float64{math.NaN()}},
	} {
		if rows, err := r.Step(&step); rows != nil || !errors.Is(err, ErrOtherPlant) {
			t.Errorf("%+v: got %v", step, err)
		}
	}
}

func TestLostMessagesBecomeLostRowsWithTheirCommandsAndTimes(t *testing.T) {
	whole, lossy := newRig(t, nil), newRig(t, nil)
	whole.play(60)
	for _, steps := range []int{20, 1, 10, 8, 21} {
		lossy.play(steps)
		lossy.drop = !lossy.drop
	}
	want, got := Whole(whole.Rows()).Runs[0], Whole(lossy.Rows())
	if run := got.Runs[0]; len(got.Runs) != 1 || !slices.Equal(run.Lost, []int{20, 31, 32, 33, 34, 35, 36, 37, 38}) ||
		!mat.Equal(run.U, want.U) || !slices.Equal(run.Times, want.Times) || run.X.At(39, 1) != want.X.At(39, 1) {
		t.Errorf("got %d runs, and the first has lost %v", len(got.Runs), run.Lost)
	}
}

func TestShortPauseIsNotBridged(t *testing.T) {
	r := newRig(t, nil)
	for _, paused := range []bool{false, true, false} {
		r.Pause(paused)
		r.play(3)
	}
	if s := r.Status(); s.Runs != 2 || s.Steps != 6 {
		t.Errorf("got %+v", s)
	}
}

func TestMissingStatesAreLostRowsUnlessTheyStayAway(t *testing.T) {
	r := newRig(t, nil)
	for _, steps := range []int{100, 2, 100, 60, 100, 5} {
		r.play(steps)
		r.hidden = !r.hidden
	}
	if runs := Whole(r.Rows()).Runs; len(runs) != 2 || runs[0].Len() != 202 || !slices.Equal(runs[0].Lost, []int{100, 101}) || runs[1].Len() != 100 {
		t.Errorf("got %d runs, and the first has lost %v", len(runs), runs[0].Lost)
	}
}
