//go:build ros

package gazebo

import (
	"math"
	"math/rand/v2"
	"os"
	"testing"
	"time"

	"drinc/internal/sandbox"
	"drinc/msgs"
	"drinc/node/ros"
	"drinc/params"
	"drinc/sim"
	"drinc/test/rostest"
)

func TestMain(m *testing.M) { rostest.Main(m) }

// A loop is the installed nodes around a server. The world waits for each command and then
// applies it late by a seeded time, so the machine's load has no say in the result.
type loop struct {
	*server
	node   *ros.Node
	config *params.Config
	period time.Duration
	gusts  *sandbox.Process
	wind   *Wind // what the gusts node should be sending
	rng    *rand.Rand
	last   *msgs.Step

	steps      rostest.Inbox[msgs.Step]
	controller rostest.Inbox[msgs.ControllerStatus]
	designer   rostest.Inbox[msgs.DesignerStatus]
}

func startLoop(t *testing.T) *loop {
	e, n, config := startEngine(t), rostest.Node(t, "gazebo"), readParams(t)
	latched := ros.QoS{Latched: true}
	l := &loop{
		server: startServer(t, e, n), node: n, config: config, period: seconds(config.Problem.Plant.Period),
		wind: NewWind(config.Simulator), rng: rand.New(rand.NewPCG(1, 2)),
		steps:      rostest.Listen[msgs.Step](t, n, msgs.StepTopic, msgs.StepType, ros.QoS{}),
		controller: rostest.Listen[msgs.ControllerStatus](t, n, msgs.ControllerStatusTopic, msgs.ControllerStatusType, latched),
		designer:   rostest.Listen[msgs.DesignerStatus](t, n, msgs.DesignerStatusTopic, msgs.DesignerStatusType, latched),
	}
	rostest.Spin(t, n)
	storage := "storage.directory:=" + t.TempDir()
	rostest.Start(t, "controller", "--params-file", paramsFile, "-p", storage)
	rostest.Start(t, "designer", "--params-file", paramsFile, "-p", storage)
	l.gusts = rostest.Start(t, "gusts", "--params-file", paramsFile, "-p", "use_sim_time:=false")
	l.connect()
	return l
}

// connect runs the world untouched until all have found each other, and then starts it afresh.
func (l *loop) connect() {
	recording := false
	rostest.Eventually(l.t, "the nodes to connect", func() bool {
		l.advance(l.period)
		for len(l.designer) > 0 {
			recording = (<-l.designer).Steps > 0
		}
		return recording && l.now > 2*time.Second && len(l.steps) > 0 && len(l.inputs[0]) > 0 && len(l.inputs[1]) > 0
	})
	awaitPaused(l.server, l.steps, "the last step", func(s *msgs.Step) bool { return s.Stamp > l.now-l.period })
	l.wind.Torque(l.now)
	l.trigger(msgs.ClearService)
	l.restart()
}

func (l *loop) restart() {
	l.reset()
	l.advance(l.size)
}

func (l *loop) trigger(service string) {
	l.t.Helper()
	if reply := rostest.Call[msgs.TriggerResponse](l.t, l.node, service, msgs.TriggerType, &msgs.TriggerRequest{}); !reply.Success {
		l.t.Fatalf("%s: %s", service, reply.Message)
	}
}

// answers waits for the controller's step on the present state, and for what the bridge then gets.
func (l *loop) answers() (next efforts) {
	l.last = awaitPaused(l.server, l.steps, "a step", func(s *msgs.Step) bool { return s.Stamp == l.now })
	if y := l.last.Y; math.Abs(y[0]-l.x[0]) > 1e-12 || math.Abs(y[1]-l.x[2]) > 1e-12 {
		l.t.Fatalf("the controller measured %v at the state %v", y, l.x)
	}
	for i, want := range (efforts{l.last.U[0], l.wind.Torque(l.now)}) {
		next[i] = awaitPaused(l.server, l.inputs[i], "the effort on the "+joints[i], func(m *effortMessage) bool { return m.Data == want }).Data
	}
	return next
}

// run goes on for a time with commands late by the given range of the world's steps, and scores the true state.
func (l *loop) run(phase string, span time.Duration, leastLate, mostLate int) *sim.Scorer {
	l.t.Helper()
	score := sim.NewScorer(l.config.Problem.Weights, l.config.Problem.Limits)
	for range span / l.period {
		next := l.answers()
		score.Add(l.x[:], next[:1])
		if math.Abs(l.x[0]) > 0.5 || math.Abs(l.x[2]) > 0.2 {
			l.t.Fatalf("%s: lost its balance at %v: %v", phase, l.now, l.x)
		}
		late := time.Duration(leastLate+l.rng.IntN(mostLate-leastLate+1)) * l.size
		l.advance(late)
		l.applied = next
		l.advance(l.period - late)
	}
	l.t.Logf("%-22s %3.0f s: cost %.4f, violations %.3f", phase, span.Seconds(), score.Cost(), score.Violations())
	return score
}

// design has the designer design from a record of so many steps, and returns the id of what it loaded.
func (l *loop) design(steps uint64) string {
	awaitPaused(l.server, l.designer, "the record", func(s *msgs.DesignerStatus) bool { return s.Steps >= steps })
	reply := rostest.Call[msgs.DesignResponse](l.t, l.node, msgs.DesignService, msgs.DesignType, msgs.NewDesignRequest())
	if !reply.Success || !reply.Loaded {
		l.t.Fatalf("the design failed: %s", reply.Message)
	}
	l.t.Logf("certified cost %.4f", reply.Controller.Certificate.Objective)
	return awaitPaused(l.server, l.controller, "the swap", func(s *msgs.ControllerStatus) bool { return s.Swaps == 1 }).Active
}

func TestNodesBalanceRecordDesignSwapAndSurviveAReset(t *testing.T) {
	const recorded = time.Minute
	l := startLoop(t)
	lqg := l.run("LQG", recorded, 0, 1)
	design := l.design(uint64(recorded / l.period))
	beatsLQG := func(score *sim.Scorer) {
		t.Helper()
		if score.Cost() > 0.7*lqg.Cost() || score.Violations() > l.config.Problem.Limits.Risk {
			t.Errorf("the design costs %g with %g violations, and LQG %g", score.Cost(), score.Violations(), lqg.Cost())
		}
	}
	l.run("swap", 3*time.Second, 0, 1)
	beatsLQG(l.run("design", 40*time.Second, 0, 1))

	l.answers()
	before := l.last.Run
	l.restart()
	beatsLQG(l.run("reset, commands late", 30*time.Second, 2, 2))
	if l.last.Run <= before {
		t.Errorf("run %d went on through the reset", before)
	}

	l.applied = l.answers()
	l.trigger(msgs.ShiftService)
	l.wind.Shift()
	l.advance(l.period)
	l.run("shifted wind", 5*time.Second, 0, 1)

	status := awaitPaused(l.server, l.controller, "the status", func(s *msgs.ControllerStatus) bool {
		return s.Stamp == l.now && s.Steps >= uint64(2*recorded/l.period)
	})
	if status.Active != design || design == msgs.LQG || status.State != msgs.Running || status.Rollbacks > 0 {
		t.Errorf("the design %s should still run, but the status is %+v", design, status)
	}

	check(t, l.gusts.Stop(os.Interrupt))
	l.inputs[1].Await(t, "still air", func(m *effortMessage) bool { return m.Data == 0 })
}
