package controller

import (
	"math"
	"slices"
	"testing"

	"drinc/control"
	"drinc/msgs"
	"drinc/node/internal/designer"
	"drinc/node/internal/fixture"
	"drinc/node/internal/wire"
)

// A pair is a robot whose steps reach a designer, less so many messages.
type pair struct {
	*robot
	designer *designer.Core
	drop     float64
}

func newPair(r *robot) *pair {
	p := &pair{robot: r, designer: designer.New(r.config, nil)}
	r.recorder.out = p
	p.designer.ControllerStatus(r.Status())
	return p
}

func (p *pair) Step(step *msgs.Step) {
	if p.random.Float64() < p.drop {
		return
	}
	sent := *step
	sent.Y, sent.U, sent.X, sent.PastU = slices.Clone(step.Y), slices.Clone(step.U), slices.Clone(step.X), slices.Clone(step.PastU)
	_, err := p.designer.Step(&sent)
	fixture.Check(p.t, err)
	p.designer.Adapt()
}

// redesign does what a call of designer/design does.
func (p *pair) redesign() *Design {
	p.t.Helper()
	job, _ := p.designer.Begin(msgs.NewDesignRequest())
	response := job.Run(p.t.Context(), func(string) {}, control.Origin{})
	if p.designer.Finish(response); !response.Success {
		p.t.Fatal(response.Message)
	}
	text, err := wire.File(&msgs.LoadRequest{Controller: response.Controller})
	fixture.Check(p.t, err)
	d, err := Accept(p.config, text)
	fixture.Check(p.t, err)
	p.Load(d)
	p.designer.ControllerStatus(p.Status())
	return d
}

func TestLossyRecordIsOneRunWhoseDesignDoesAsWellAndStaysCertified(t *testing.T) {
	var costs []float64
	for _, loss := range []float64{0, 0.01} {
		p := newPair(newRobot(t, modelConfig(t, with(slider, values{"design.model": "given"}))))
		p.gust, p.lose, p.drop = 0.02, loss, loss
		p.play(100)
		if d, s := p.redesign(), p.designer.Status(); s.Runs != 1 || s.Steps < 19_990 || d.Youla == nil {
			t.Fatalf("losing %v: %+v", loss, s)
		}
		p.lose = 0
		p.play(10)
		p.cost = 0
		p.play(100)
		if s, noise := p.Status(), p.designer.Status(); !s.Certified || s.OnProbation || noise.Drifted || !(noise.NoiseDistance <= noise.Radius) {
			t.Errorf("losing %v: %s, %s; %+v", loss, s.Reason, s.Caveat, noise)
		}
		costs = append(costs, p.cost)

		p.gust *= 10
		if p.play(100); p.Status().Certified || !p.designer.Status().Drifted {
			t.Errorf("in a storm: %+v, %+v", p.Status(), p.designer.Status())
		}
	}
	if math.Abs(costs[1]/costs[0]-1) > 0.05 {
		t.Errorf("the clean design costs %v, and the lossy one %v", costs[0], costs[1])
	}
}
