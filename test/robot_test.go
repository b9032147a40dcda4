//go:build ros

package test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"drinc/internal/sandbox"
	"drinc/msgs"
	"drinc/node/ros"
	"drinc/test/rostest"
)

const (
	robotFile = "testdata/robot.yaml"
	period    = 20 * time.Millisecond
	safe      = 0.125
)

var latched = ros.QoS{Depth: 100, Latched: true}

func TestMain(m *testing.M) { rostest.Main(m) }

type (
	header struct {
		Stamp   time.Duration
		FrameID string
	}
	jointState struct {
		Header             header
		Name               []string
		Position, Velocity []float64
	}
	number struct{ Data float64 }
	clock  struct{ Clock time.Duration }
)

// A site is a namespace with a clock of its own, and a node from which the test watches it.
type site struct {
	t          *testing.T
	node       *ros.Node
	args       []string
	commands   rostest.Inbox[number]
	steps      rostest.Inbox[msgs.Step]
	controller rostest.Inbox[msgs.ControllerStatus]
	designer   rostest.Inbox[msgs.DesignerStatus]
}

func newSite(t *testing.T, file string) *site {
	namespace := []string{"-r", "__ns:=" + rostest.Namespace(), "-r", "/clock:=clock", "-r", "/diagnostics:=diagnostics"}
	n := rostest.Node(t, "test", namespace...)
	s := &site{t: t, node: n, args: append(namespace, "--params-file", file, "-p", "use_sim_time:=true")}
	// Discovery goes in order: once a status has come, the earlier subscriptions are known too.
	s.commands = rostest.Listen[number](t, n, "cmd_force", "std_msgs/msg/Float64", ros.QoS{Depth: 1000})
	s.steps = rostest.Listen[msgs.Step](t, n, msgs.StepTopic, msgs.StepType, ros.QoS{Depth: 1000})
	s.controller = rostest.Listen[msgs.ControllerStatus](t, n, msgs.ControllerStatusTopic, msgs.ControllerStatusType, latched)
	s.designer = rostest.Listen[msgs.DesignerStatus](t, n, msgs.DesignerStatusTopic, msgs.DesignerStatusType, latched)
	rostest.Spin(t, n)
	return s
}

// start starts an executable with parameters written as key:=value.
func (s *site) start(executable string, overrides ...string) *sandbox.Process {
	args := slices.Clone(s.args)
	for _, override := range overrides {
		args = append(args, "-p", override)
	}
	return rostest.Start(s.t, executable, args...)
}

func (s *site) awaitState(state string) *msgs.ControllerStatus {
	s.t.Helper()
	return s.controller.Await(s.t, "the state "+state, func(m *msgs.ControllerStatus) bool { return m.State == state })
}

func (s *site) awaitRecord(steps uint64) *msgs.DesignerStatus {
	s.t.Helper()
	return s.designer.Await(s.t, "the record", func(m *msgs.DesignerStatus) bool { return m.Steps >= steps })
}

// design has the designer design and load, and returns the controller's status after the swap.
func (s *site) design() *msgs.ControllerStatus {
	s.t.Helper()
	reply := rostest.Call[msgs.DesignResponse](s.t, s.node, msgs.DesignService, msgs.DesignType, msgs.NewDesignRequest())
	if !reply.Success {
		s.t.Fatal(reply.Message)
	}
	return s.controller.Await(s.t, "the swap", func(m *msgs.ControllerStatus) bool {
		return m.Active != msgs.LQG && strings.Contains(reply.Message, m.Active)
	})
}

func (s *site) trigger(name string) *msgs.TriggerResponse {
	s.t.Helper()
	return rostest.Call[msgs.TriggerResponse](s.t, s.node, name, msgs.TriggerType, &msgs.TriggerRequest{})
}

// A robot is the plant of robotFile, stepped by the test, with a best-effort sensor.
type robot struct {
	*site
	process *sandbox.Process // the controller's
	clock   *ros.Publisher[clock]
	joints  *ros.Publisher[jointState]

	rng     *rand.Rand
	now     time.Duration
	x       [2]float64
	command float64
}

func publisher[T any](s *site, topic, typeName string, qos ros.QoS) *ros.Publisher[T] {
	p, err := ros.NewPublisher[T](s.node, topic, typeName, qos)
	rostest.Check(s.t, err)
	return p
}

// newRobot returns a robot whose controller is running.
func newRobot(t *testing.T, overrides ...string) *robot {
	s := newSite(t, robotFile)
	r := &robot{
		site: s, rng: rand.New(rand.NewPCG(1, 2)), now: time.Minute,
		clock:  publisher[clock](s, "/clock", "rosgraph_msgs/msg/Clock", ros.QoS{}),
		joints: publisher[jointState](s, "joint_states", "sensor_msgs/msg/JointState", ros.QoS{BestEffort: true}),
	}
	r.startController(overrides...)
	return r
}

func (r *robot) startController(overrides ...string) *msgs.ControllerStatus {
	r.process = r.start("controller", overrides...)
	status := r.awaitState(msgs.Waiting)
	r.run(1)
	return status
}

// move lets one period pass under the last command, and returns what the sensor then reads.
func (r *robot) move() *jointState {
	noise := func() float64 { return 0.5 * r.rng.Float64() }
	r.x = [2]float64{r.x[0] + r.x[1] + noise(), r.x[1] + r.command + noise()}
	r.now += period
	rostest.Check(r.t, r.clock.Publish(&clock{r.now}))
	m := &jointState{header{Stamp: r.now}, []string{"slider", "truth"}, []float64{r.x[0] + noise(), r.x[0]}, []float64{math.NaN(), r.x[1]}}
	if r.rng.IntN(2) == 0 {
		slices.Reverse(m.Name)
		slices.Reverse(m.Position)
		slices.Reverse(m.Velocity)
	}
	return m
}

// exchange sends a measurement, again if it was lost, and takes the command that answers it.
func (r *robot) exchange(m *jointState) {
	r.t.Helper()
	for deadline := time.Now().Add(rostest.Patience); time.Now().Before(deadline); {
		rostest.Check(r.t, r.joints.Publish(m))
		select {
		case command := <-r.commands:
			if r.command = command.Data; r.command == safe || math.IsNaN(r.command) || math.IsInf(r.command, 0) {
				r.t.Fatalf("the measurement at %v got the command %v", r.now, r.command)
			}
			return
		case <-time.After(100 * time.Millisecond):
		}
	}
	r.t.Fatalf("the measurement at %v got no command", r.now)
}

func (r *robot) run(steps int) {
	r.t.Helper()
	for range steps {
		r.exchange(r.move())
	}
}

// record runs until the designer has enough for a design.
func (r *robot) record() *msgs.DesignerStatus {
	r.t.Helper()
	var status *msgs.DesignerStatus
	for status == nil || status.Steps < 300 {
		r.run(400)
		status = r.designer.Next(r.t)
	}
	return status
}

func (r *robot) expectSafeCommand() {
	r.t.Helper()
	if r.command = r.commands.Next(r.t).Data; r.command != safe {
		r.t.Fatalf("got the command %v, want the safe one", r.command)
	}
}

// expectRecovery checks that the loop brings the plant back within its limit, and keeps it there.
func (r *robot) expectRecovery() {
	r.t.Helper()
	r.run(100)
	for range 20 {
		if r.run(1); math.Abs(r.x[0]) > 6.4 {
			r.t.Fatalf("the plant is at %v", r.x)
		}
	}
}

// currentStep returns the step that the controller published for the present.
func (r *robot) currentStep() *msgs.Step {
	r.t.Helper()
	return r.steps.Await(r.t, "the step", func(m *msgs.Step) bool {
		if slices.ContainsFunc(slices.Concat(m.Y, m.U, m.X), func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }) {
			r.t.Errorf("the step %+v is not finite", m)
		}
		return m.Stamp == r.now
	})
}
