//go:build ros

package gazebo

import (
	"slices"
	"testing"
	"time"

	"drinc/node/ros"
	"drinc/test/rostest"
)

type (
	clockMessage  struct{ Clock time.Duration }
	effortMessage struct{ Data float64 }
	jointMessage  struct {
		Header                     struct{ Stamp time.Duration }
		Name                       []string
		Position, Velocity, Effort []float64
	}
)

// A server stands in for gz sim and the bridge: it puts the engine behind the ROS topics and types
// of the bridge's configuration, wired to the joints as the world's systems say.
type server struct {
	*engine
	size    time.Duration
	now     time.Duration
	x       state
	applied efforts // they stay on until the next message

	outputs []func()
	inputs  [len(efforts{})]rostest.Inbox[effortMessage]
	clock   *ros.Publisher[clockMessage]
}

func startServer(t *testing.T, e *engine, n *ros.Node) *server {
	w := readWorld(t)
	s := &server{engine: e, size: w.step()}
	for _, r := range readBridge(t) {
		// The bridge's QoS is ROS's default: reliable, with a queue of ten.
		switch p := w.ports()[r.GzTopic]; p.gzType {
		case gzClock:
			s.clock = output(s, n, r, func() *clockMessage { return &clockMessage{s.now} })
		case gzModel:
			output(s, n, r, func() *jointMessage { return s.jointState(p.joints) })
		case gzDouble:
			s.inputs[slices.Index(joints, p.joints[0])] = rostest.Listen[effortMessage](t, n, r.ROSTopic, r.ROSType, ros.QoS{})
		default:
			t.Fatalf("the world has no topic %s", r.GzTopic)
		}
	}
	return s
}

func output[T any](s *server, n *ros.Node, r route, message func() *T) *ros.Publisher[T] {
	publisher, err := ros.NewPublisher[T](n, r.ROSTopic, r.ROSType, ros.QoS{})
	check(s.t, err)
	s.outputs = append(s.outputs, func() { check(s.t, publisher.Publish(message())) })
	return publisher
}

func (s *server) jointState(names []string) *jointMessage {
	m := &jointMessage{Name: names, Effort: make([]float64, len(names))}
	m.Header.Stamp = s.now
	for _, name := range names {
		i := 2 * slices.Index(joints, name)
		m.Position, m.Velocity = append(m.Position, s.x[i]), append(m.Velocity, s.x[i+1])
	}
	return m
}

// publish sends the present state. A paused Gazebo does so too, with the same stamp.
func (s *server) publish() {
	for _, send := range s.outputs {
		send()
	}
}

// advance takes steps of the physics, and publishes after each.
func (s *server) advance(span time.Duration) {
	for _, s.x = range s.step(int(span/s.size), s.size, s.applied) {
		s.now += s.size
		s.publish()
	}
}

// reset does as Gazebo's: it zeroes the time and the joints, and loads the systems anew,
// which drops their forces.
func (s *server) reset() {
	s.now, s.x, s.applied = 0, state{}, efforts{}
	s.set(s.x)
	check(s.t, s.clock.Publish(&clockMessage{}))
}

// awaitPaused keeps the world paused until a wanted message comes.
func awaitPaused[T any](s *server, inbox rostest.Inbox[T], what string, wanted func(*T) bool) *T {
	s.t.Helper()
	for deadline := time.Now().Add(rostest.Patience); time.Now().Before(deadline); {
		select {
		case message := <-inbox:
			if wanted(message) {
				return message
			}
		case <-time.After(50 * time.Millisecond):
			s.publish()
		}
	}
	s.t.Fatalf("at %v and %v, waited in vain for %s", s.now, s.x, what)
	return nil
}
