//go:build ros

package node_test

import (
	"context"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"time"

	"drinc/msgs"
	"drinc/node"
	"drinc/node/internal/fixture"
	"drinc/node/ros"
	"drinc/test/rostest"
)

func TestMain(m *testing.M) { rostest.Main(m) }

var latched = ros.QoS{Latched: true}

type (
	header struct {
		Stamp   time.Duration
		FrameID string
	}
	array      struct{ Data []float64 }
	jointState struct {
		Header             header
		Name               []string
		Position, Velocity []float64
	}
	diagnostics struct {
		Status []struct {
			Name, Message string
			Values        []struct{ Key, Value string }
		}
	}
)

// A robot is a namespace with a storage folder, and the test's own node in it.
// The nodes under test run in this process, in view of the race detector.
type robot struct {
	*ros.Node
	t    *testing.T
	args []string
}

func newRobot(t *testing.T, file string, overrides ...string) *robot {
	namespace := "__ns:=" + rostest.Namespace()
	r := &robot{Node: rostest.Node(t, "tester", "-r", namespace), t: t, args: []string{"-r", namespace, "--params-file", file}}
	rostest.Spin(t, r.Node)
	// Latched signals cannot be lost to discovery, and no load can cause a timeout.
	for _, override := range append([]string{
		"storage.directory:=" + t.TempDir(), "storage.simulation:=true", "designer.nice:=0", "controller.timeout:=1000",
		"qos.measurements.reliability:=reliable", "qos.measurements.durability:=transient_local", "qos.commands.durability:=transient_local",
	}, overrides...) {
		r.args = append(r.args, "-p", override)
	}
	return r
}

func (r *robot) node(name string, overrides []string) *ros.Node {
	args := r.args
	for _, override := range overrides {
		args = append(args[:len(args):len(args)], "-p", override)
	}
	return rostest.Node(r.t, name, args...)
}

// start runs a node until stop is called, or the test ends.
func (r *robot) start(name string, overrides ...string) (stop func()) {
	if name == "designer" {
		return r.run(r.node(name, overrides), node.Designer)
	}
	return r.run(r.node(name, overrides), node.Controller)
}

func (r *robot) run(n *ros.Node, run func(context.Context, *ros.Node) error) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error, 1)
	go func() { done <- run(ctx, n) }()
	stop = sync.OnceFunc(func() {
		cancel()
		if err := <-done; err != nil {
			r.t.Errorf("%s: %v", n.Name(), err)
		}
		n.Close()
	})
	r.t.Cleanup(stop)
	return stop
}

// hold keeps a node from reading its messages until release is called.
func hold(n *ros.Node) (release func()) {
	held, released := make(chan struct{}), make(chan struct{})
	n.Post(func() { close(held); <-released })
	<-held
	return func() { close(released) }
}

func (r *robot) trigger(service string) string {
	r.t.Helper()
	reply := rostest.Call[msgs.TriggerResponse](r.t, r.Node, service, msgs.TriggerType, &msgs.TriggerRequest{})
	if !reply.Success {
		r.t.Fatalf("%s: %s", service, reply.Message)
	}
	return reply.Message
}

func (r *robot) controllerStatus() rostest.Inbox[msgs.ControllerStatus] {
	return rostest.Listen[msgs.ControllerStatus](r.t, r.Node, msgs.ControllerStatusTopic, msgs.ControllerStatusType, latched)
}

// awaitDiagnosis waits until a node's diagnostics hold all the parts.
func (r *robot) awaitDiagnosis(name string, parts ...string) {
	r.t.Helper()
	inbox := rostest.Listen[diagnostics](r.t, r.Node, "/diagnostics", "diagnostic_msgs/msg/DiagnosticArray", ros.QoS{})
	inbox.Await(r.t, strings.Join(parts, ", "), func(d *diagnostics) bool {
		status := d.Status[0]
		text := status.Message
		for _, entry := range status.Values {
			text += "\n" + entry.Key + "=" + entry.Value
		}
		found := status.Name == r.Namespace()+"/"+name
		for _, part := range parts {
			found = found && strings.Contains(text, part)
		}
		return found
	})
}

func publisher[T any](r *robot, topic, typeName string) func(*T) {
	p, err := ros.NewPublisher[T](r.Node, topic, typeName, latched)
	rostest.Check(r.t, err)
	return func(message *T) { rostest.Check(r.t, p.Publish(message)) }
}

// paperPlant returns a function that steps the plant of testdata/robot.yaml.
func (r *robot) paperPlant() (play func(steps int)) {
	publish := publisher[jointState](r, "joint_states", "sensor_msgs/msg/JointState")
	commands := rostest.Listen[array](r.t, r.Node, "command", "std_msgs/msg/Float64MultiArray", latched)
	random, stamp := rand.New(rand.NewPCG(1, 2)), time.Hour
	noise := func() float64 { return fixture.Bimodal(random, 0.75) }
	var position, velocity float64
	return func(steps int) {
		for range steps {
			stamp += 20 * time.Millisecond
			publish(&jointState{header{Stamp: stamp}, []string{"truth", "encoder"}, []float64{position, position + noise()}, []float64{velocity}})
			position, velocity = position+velocity+noise(), velocity+commands.Next(r.t).Data[0]+noise()
		}
	}
}
