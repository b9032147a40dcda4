//go:build ros

package ros_test

import (
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"drinc/internal/sandbox"
	"drinc/msgs"
	"drinc/node/ros"
	"drinc/test/rostest"
)

// withPeer starts a node named go, and beside it one part of testdata/peer.py.
func withPeer(t *testing.T, part string) (*ros.Node, *sandbox.Process) {
	t.Parallel()
	n := newNode(t)
	return n, rostest.Run(t, "python3", "testdata/peer.py", part, "--ros-args", "-r", "__ns:="+n.Namespace())
}

type (
	keyValue struct{ Key, Value string }
	status   struct {
		Level  byte
		Name   string
		Values []keyValue
	}
	report struct {
		Header struct{ Stamp time.Duration }
		Status []status
	}
	setBool struct{ Data bool }
	outcome struct {
		Success bool
		Message string
	}
)

const (
	reportType  = "diagnostic_msgs/msg/DiagnosticArray"
	setBoolType = "std_srvs/srv/SetBool"
)

func TestMessagesCrossToRclpyAndBack(t *testing.T) {
	n, _ := withPeer(t, "messages")
	joints := must(ros.LoadType(jointsType))
	slider := must(joints.Field("position[slider]"))

	p := must(n.NewMessagePublisher("joints", joints, latched))
	must(joints.Field("position[hinge]")).Set(p.Message(), 0.5)
	slider.Set(p.Message(), -2)
	must(joints.Field("effort[slider]")).Set(p.Message(), 7)
	p.Message().SetStamp(3*time.Second + 500)
	p.Message().SetFrame("base")
	rostest.Check(t, p.Publish())

	sent := report{Status: []status{{2, "régler", []keyValue{{"a", "1"}}}, {}}}
	sent.Header.Stamp = -1500 * time.Millisecond
	rostest.Check(t, must(ros.NewPublisher[report](n, "report", reportType, latched)).Publish(&sent))

	reports := rostest.Listen[report](t, n, "report_back", reportType, latched)
	positions := make(rostest.Inbox[float64], 1)
	must(n.SubscribeMessages("joints_back", joints, latched, func(m *ros.Message) {
		position, _ := slider.Get(m)
		positions <- &position
	}))
	rostest.Spin(t, n)
	if got := reports.Next(t); !reflect.DeepEqual(*got, sent) {
		t.Errorf("got back %+v, sent %+v", *got, sent)
	}
	if got := *positions.Next(t); got != 1.25 {
		t.Errorf("the slider is at %v, want 1.25", got)
	}
}

func TestDeferredReplyReachesRclpyAfterCallingRclpy(t *testing.T) {
	n, peer := withPeer(t, "services")
	negate := must(ros.NewClient[setBool, outcome](n, "negate", setBoolType))
	ctx := rostest.Context(t)
	rostest.Check(t, ros.Serve(n, "relay", setBoolType, func(request *setBool, reply func(*outcome)) {
		go func() {
			answer, err := negate.Call(ctx, request)
			reply(&outcome{err == nil && answer.Success, "relayed"})
		}()
	}))
	rostest.Spin(t, n)
	rostest.Succeed(t, peer)
}

func TestActionServesRclpy(t *testing.T) {
	n, peer := withPeer(t, "action_client")
	rostest.Check(t, ros.ServeAction(n, msgs.TuneAction, msgs.TuneType, refuseNegative, func(goal *msgs.TuneGoal, h *tuneHandle) {
		work(goal, h)
		if goal.MaxSeconds == 99 {
			go n.Close()
		}
	}))
	rostest.Spin(t, n)
	rostest.Succeed(t, peer)
}

func TestActionOfRclpyServesUs(t *testing.T) {
	n, _ := withPeer(t, "action_server")
	rostest.Spin(t, n)
	client, ctx := newTuneClient(n, n), rostest.Context(t)
	if _, err := client.Send(ctx, &msgs.TuneGoal{MaxSeconds: -1}, nil); !errors.Is(err, ros.ErrRejected) {
		t.Errorf("a bad goal got %v", err)
	}
	heard := make(rostest.Inbox[msgs.TuneFeedback], 1<<16)
	goal := must(client.Send(ctx, &msgs.TuneGoal{MaxSeconds: 3}, func(f *msgs.TuneFeedback) { heard <- f }))
	if got := heard.Next(t); got.Phase != msgs.PhaseTrial || got.Seconds != 3 {
		t.Errorf("got the feedback %+v", got)
	}
	rostest.Check(t, goal.Cancel(ctx))
	wantEnd(t, goal, ros.GoalCanceled, "stopped")
}

func TestParameterServicesAnswerRclpy(t *testing.T) {
	n, peer := withPeer(t, "parameters")
	applied := make(chan float64, 10)
	rostest.Check(t, n.ServeParameters([]ros.Parameter{
		{Name: "plant.A", Value: "1", Description: "The model.", ReadOnly: true},
		{Name: "design.radius", Value: 0.1},
		{Name: "design.unset"},
	}, func(changes map[string]any) error {
		radius := changes["design.radius"].(float64)
		if radius < 0 {
			return errors.New("negative")
		}
		applied <- radius
		return nil
	}))
	rostest.Spin(t, n)
	rostest.Succeed(t, peer)
	if got := []float64{<-applied, <-applied}; !slices.Equal(got, []float64{2, 0.3}) || len(applied) > 0 {
		t.Errorf("applied %v and %d more, want 2 and 0.3", got, len(applied))
	}
}

func TestLifecycleServicesAnswerRclpy(t *testing.T) {
	n, peer := withPeer(t, "lifecycle")
	lifecycle := must(n.ServeLifecycle(func(transition ros.Transition) error {
		if transition == ros.Cleanup {
			return errors.New("not now")
		}
		return nil
	}))
	rostest.Spin(t, n)
	rostest.Succeed(t, peer)
	if lifecycle.Active() {
		t.Error("the node is active after its shutdown")
	}
}

func TestSubscriptionThatAsksTooMuchIsExplained(t *testing.T) {
	n, _ := withPeer(t, "demanding")
	joints := must(ros.LoadType(jointsType))
	plain := must(n.NewMessagePublisher("plain", joints, ros.QoS{}))
	rostest.Eventually(t, "the last subscription", func() bool { return plain.Subscribers() == 1 && plain.Problem() == "" })
	for _, policy := range []string{"deadline", "liveliness"} {
		p := must(n.NewMessagePublisher(policy, joints, ros.QoS{}))
		rostest.Eventually(t, policy, func() bool { return strings.Contains(p.Problem(), "asks for a "+policy) })
		if p.Subscribers() != 0 {
			t.Errorf("the middleware connects in spite of the %s", policy)
		}
	}
}

func TestLogReachesRclpyOnRosout(t *testing.T) {
	n, peer := withPeer(t, "rosout")
	n.Every(200*time.Millisecond, func() { n.Warnf("%d%% sure", 100) })
	rostest.Spin(t, n)
	rostest.Succeed(t, peer)
}
