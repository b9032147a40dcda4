//go:build ros

package test

import (
	"context"
	"encoding/json"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"drinc/msgs"
	"drinc/node/ros"
	"drinc/test/rostest"
)

// A goal is one of designer/tune, as its client sees it.
type goal struct {
	*ros.SentGoal[msgs.TuneResult]
	feedback rostest.Inbox[msgs.TuneFeedback]
	ended    chan struct{}
	result   *msgs.TuneResult
	status   ros.GoalStatus
	err      error
}

func (s *site) tune(wanted msgs.TuneGoal) *goal {
	s.t.Helper()
	client, err := ros.NewActionClient[msgs.TuneGoal, msgs.TuneFeedback, msgs.TuneResult](s.node, msgs.TuneAction, msgs.TuneType)
	rostest.Check(s.t, err)
	g := &goal{feedback: make(rostest.Inbox[msgs.TuneFeedback], 1<<10), ended: make(chan struct{})}
	g.SentGoal, err = client.Send(rostest.Context(s.t), &wanted, func(f *msgs.TuneFeedback) { g.feedback <- f })
	rostest.Check(s.t, err)
	go func() {
		defer close(g.ended)
		ctx, cancel := context.WithTimeout(s.t.Context(), 3*rostest.Patience)
		defer cancel()
		g.result, g.status, g.err = g.Result(ctx)
	}()
	return g
}

func (g *goal) over() bool {
	select {
	case <-g.ended:
		return true
	default:
		return false
	}
}

func (g *goal) wantEnd(t *testing.T, status ros.GoalStatus, outcome string) *msgs.TuneResult {
	t.Helper()
	<-g.ended
	if rostest.Check(t, g.err); g.status != status || g.result.Status != outcome {
		t.Fatalf("the goal is %v with %+v, want %v with %s", g.status, g.result, status, outcome)
	}
	return g.result
}

// playUntil plays the arm, except during a solve, which would last hours of so fast a time.
func (a *arm) playUntil(g *goal, done func() bool) {
	a.t.Helper()
	for !done() && !g.over() {
		if a.step(); len(a.designer) > 0 && (<-a.designer).Solving {
			a.designer.Await(a.t, "the design", func(m *msgs.DesignerStatus) bool { return !m.Solving })
		}
	}
}

func TestTuneLearnsAnArmThatDiffersFromItsModel(t *testing.T) {
	t.Parallel()
	a := newArm(t)
	lqg := a.cost(40 * time.Second)
	g := a.tune(msgs.TuneGoal{})
	a.playUntil(g, g.over)
	result := g.wantEnd(t, ros.GoalSucceeded, msgs.TuneTuned)
	tuned := a.cost(time.Minute)
	t.Logf("a step truly costs %.3g, and %.3g under LQG; the result is %+v", tuned, lqg, result)

	if tuned > lqg/2 || tuned > 1.1*result.CostBound || result.CostBound > lqg || a.status.Active != result.ID {
		t.Errorf("%s runs, and its cost or its bound is too high", a.status.Active)
	}
	if result.ProbedSeconds < 20 || a.status.Probing || !(result.CostAfter < result.CostBefore) {
		t.Errorf("the controller shows %+v", a.status)
	}
	// The motors lag 20 ms.
	for _, command := range []string{"upper", "lower"} {
		found := regexp.MustCompile(command + ` is .*?(?:lags|acts) ([\d.]+) ±`).FindStringSubmatch(strings.Join(result.Findings, "\n"))
		if found == nil {
			t.Fatalf("no finding tells of %s", command)
		}
		if late, _ := strconv.ParseFloat(found[1], 64); late < 15 || late > 25 {
			t.Errorf("it found that %s", found[0])
		}
	}
	if text, _ := json.Marshal(result); len(text) > 24*80 {
		t.Errorf("the result has %d bytes", len(text))
	}
	var phases []string
	for len(g.feedback) > 0 {
		phases = append(phases, (<-g.feedback).Phase)
	}
	if !slices.Contains(phases, msgs.PhaseDesigning) || !slices.Contains(phases, msgs.PhaseTrial) {
		t.Errorf("the feedback told of %v", phases)
	}
}

func TestDesignForTheWrongArmIsBackedOut(t *testing.T) {
	t.Parallel()
	a := newArm(t, "design.model:=given")
	before := a.cost(time.Minute)
	request := msgs.NewDesignRequest()
	request.Brief = true
	reply := rostest.Call[msgs.DesignResponse](t, a.node, msgs.DesignService, msgs.DesignType, request)
	if !reply.Loaded || reply.Controller.Phi != nil || reply.Controller.Details != "" {
		t.Fatalf("got %+v", reply)
	}
	a.status = a.controller.Await(t, "the trial", func(m *msgs.ControllerStatus) bool { return m.Trial == msgs.TrialRunning })
	loaded := a.now
	for a.status.Trial == msgs.TrialRunning {
		a.step()
	}
	status := a.status
	a.cost(2 * time.Second)
	after := a.cost(30 * time.Second)
	t.Logf("after %v it %s; a step truly cost %.3g before, and %.3g after", status.Stamp-loaded, status.Reason, before, after)
	if status.Trial != msgs.TrialFailed || a.status.Active != msgs.LQG || status.Stamp-loaded > 3*time.Second || after > 1.5*before {
		t.Errorf("the controller shows %+v", a.status)
	}
}

func TestProbeStopsOnACancelAndWhenTheDesignerEnds(t *testing.T) {
	t.Parallel()
	a := newArm(t, "designer.adapt_window:=2000")
	probed := func() *goal {
		g := a.tune(msgs.TuneGoal{})
		a.playUntil(g, func() bool { return a.status.Probing })
		return g
	}
	// Time stands still, so no lease runs out.
	stopped := func() {
		a.status = a.controller.Await(t, "the probe's end", func(m *msgs.ControllerStatus) bool { return !m.Probing })
	}

	g := probed()
	a.tune(msgs.TuneGoal{}).wantEnd(t, ros.GoalAborted, "busy")
	rostest.Check(t, g.Cancel(rostest.Context(t)))
	g.wantEnd(t, ros.GoalCanceled, "cancelled")
	stopped()

	g = probed()
	rostest.Check(t, a.designerProcess.Stop(os.Interrupt))
	g.wantEnd(t, ros.GoalAborted, msgs.TuneInterrupted)
	stopped()
}
