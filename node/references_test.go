//go:build ros

package node_test

import (
	"strings"
	"testing"
	"time"

	"drinc/msgs"
	"drinc/node/internal/controller"
	"drinc/node/ros"
	"drinc/params"
	"drinc/test/rostest"
)

// sendUntil publishes a message again and again, as the first may go before the subscriber is known, until the status answers it.
func sendUntil[T any](r *robot, topic, typeName string, message *T, what string, answered func(*msgs.ControllerStatus) bool) {
	publish := publisher[T](r, topic, typeName)
	timers := make(chan *ros.Timer, 1)
	r.Post(func() { timers <- r.Every(20*time.Millisecond, func() { publish(message) }) })
	r.controllerStatus().Await(r.t, what, answered)
	r.Post((<-timers).Stop)
}

func TestReferencesComeFromAnyFieldOrAsAWholeArray(t *testing.T) {
	t.Parallel()
	r := newRobot(t, robotFile, "references.names:=[position]", "references.position.topic:=goal",
		"references.position.type:=geometry_msgs/msg/PointStamped", "references.position.field:=point.y")
	r.start("controller")
	type goal struct{ Point struct{ X, Y float64 } }
	var wanted goal
	wanted.Point.X, wanted.Point.Y = 1, 7
	sendUntil(r, "goal", "geometry_msgs/msg/PointStamped", &wanted, "the goal", func(s *msgs.ControllerStatus) bool { return s.Reference[0] == 7 })
	sendUntil(r, msgs.ReferenceTopic, "std_msgs/msg/Float64MultiArray", &array{[]float64{3}}, "the array", func(s *msgs.ControllerStatus) bool { return s.Reference[0] == 3 })
}

func TestAJointTrajectoryLeadsTheRobotUpToItsLimit(t *testing.T) {
	t.Parallel()
	r := newRobot(t, robotFile, "references.names:=[position]", "references.position.topic:=joint_trajectory",
		"references.position.type:="+params.TrajectoryType, "limits.upper:='50 inf inf'")
	r.start("controller")
	play := r.paperPlant()
	play(1)
	trajectory := &controller.JointTrajectory{JointNames: []string{"wrist", "elbow"}, Points: []controller.JointPoint{{Positions: []float64{-1, 100}, TimeFromStart: time.Second}}}
	sendUntil(r, "joint_trajectory", params.TrajectoryType, trajectory, "the refusal", func(s *msgs.ControllerStatus) bool {
		return strings.Contains(s.ReferenceError, `none of ["encoder"]`)
	})
	named := *trajectory
	named.JointNames = []string{"wrist", "encoder"}
	sendUntil(r, "joint_trajectory", params.TrajectoryType, &named, "the trajectory", func(s *msgs.ControllerStatus) bool { return s.ReferenceError == "" })

	steps := rostest.Listen[msgs.Step](t, r.Node, msgs.StepTopic, msgs.StepType, ros.QoS{Depth: 1000})
	r.controllerStatus().Await(t, "the stop", func(s *msgs.ControllerStatus) bool {
		play(30)
		return s.Reference[0] == 100 && strings.Contains(s.ReferenceError, "stops short at position = 43.65")
	})
	if at := steps.Await(t, "the robot at the limit", func(s *msgs.Step) bool { play(1); return s.Y[0] > 43 }).Y[0]; at > 50 {
		t.Errorf("the robot is at %v", at)
	}
}
