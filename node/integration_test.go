//go:build ros

package node_test

import (
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"drinc/test/rostest"
)

// documented returns a robot with the manual's parameter file that names the topic.
func documented(t *testing.T, topic string) *robot {
	page, err := os.ReadFile("../docs/integration.md")
	rostest.Check(t, err)
	for _, block := range regexp.MustCompile("(?s)```yaml\n(/\\*\\*:.*?)```").FindAllStringSubmatch(string(page), -1) {
		if strings.Contains(block[1], "topic: "+topic) {
			file := filepath.Join(t.TempDir(), "robot.yaml")
			rostest.Check(t, os.WriteFile(file, []byte(block[1]), 0o600))
			return newRobot(t, file)
		}
	}
	t.Fatalf("the page has no parameter file with the topic %s", topic)
	return nil
}

func TestDocumentedForwardCommandControllerGetsBothJointsInOneArray(t *testing.T) {
	t.Parallel()
	r := documented(t, "effort_controller/commands")
	stop := r.start("controller")
	commands := rostest.Listen[array](t, r.Node, "effort_controller/commands", "std_msgs/msg/Float64MultiArray", latched)

	// One joint each from two publishers, among others, and with arrays that are not used.
	at := header{Stamp: time.Hour}
	publisher[jointState](r, "joint_states", "sensor_msgs/msg/JointState")(&jointState{at, []string{"wheel", "tilt"}, []float64{math.NaN(), 0.3}, nil})
	publisher[jointState](r, "joint_states", "sensor_msgs/msg/JointState")(&jointState{at, []string{"pan"}, []float64{2*math.Pi - 0.002}, []float64{math.NaN()}})
	if got := commands.Next(t).Data; len(got) != 2 || !(got[0] > 0 && got[0] < 1) || math.Abs(got[1]-1.2) > 1e-9 {
		t.Errorf("a pan just below 0 and a tilt at its operating point got %v", got)
	}
	stop()
	if got := commands.Next(t).Data; !slices.Equal(got, []float64{0, 1.2}) {
		t.Errorf("the command on exit is %v", got)
	}
}

func TestDocumentedCmdVelIsStampedAndSteersBackToTheLine(t *testing.T) {
	t.Parallel()
	type vector struct{ X, Z float64 }
	type twistStamped struct {
		Header header
		Twist  struct{ Linear, Angular vector }
	}
	type odometry struct {
		Pose struct {
			Pose struct{ Orientation struct{ Z, W float64 } }
		}
		Twist struct{ Twist struct{ Linear vector } }
	}
	r := documented(t, "cmd_vel")
	r.start("controller")
	commands := rostest.Listen[twistStamped](t, r.Node, "cmd_vel", "geometry_msgs/msg/TwistStamped", latched)

	var turnedLeft odometry
	turnedLeft.Pose.Pose.Orientation.Z, turnedLeft.Pose.Pose.Orientation.W = math.Sincos(0.2 / 2)
	before := r.Now()
	publisher[odometry](r, "odom", "nav_msgs/msg/Odometry")(&turnedLeft)
	got := commands.Next(t)
	if got.Header.FrameID != "base_link" || got.Header.Stamp < before || got.Twist.Linear.X != 2*0.04 || !(got.Twist.Angular.Z < 0) {
		t.Errorf("got %+v, want a right turn, and one period's acceleration from rest", got)
	}
}
