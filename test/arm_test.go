//go:build ros

package test

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"testing"
	"time"

	"drinc/internal/pytools"
	"drinc/internal/sandbox"
	"drinc/msgs"
	"drinc/node/ros"
	"drinc/test/rostest"
)

const (
	armPeriod = 10 * time.Millisecond
	// fallen is twenty times as far as gusts move a joint under LQG, in radians.
	fallen = 0.1
)

// An arm is testdata/arm.py on the topics of testdata/arm.yaml, in lock step with the controller.
type arm struct {
	*site
	designerProcess *sandbox.Process
	motors          io.Writer
	sensors         *bufio.Reader
	clock           *ros.Publisher[clock]
	joints          *ros.Publisher[jointState]
	torques         rostest.Inbox[struct{ Data []float64 }]

	now    time.Duration
	status *msgs.ControllerStatus // the latest
}

func newArm(t *testing.T, designerOverrides ...string) *arm {
	pytools.Run(t, "-c", "import mujoco")
	physics := exec.CommandContext(t.Context(), os.Getenv("DRINC_TOOLS_PYTHON"), "-I", "testdata/arm.py")
	physics.Stderr, physics.Env = os.Stderr, append(os.Environ(), "OPENBLAS_NUM_THREADS=1")
	motors, err := physics.StdinPipe()
	rostest.Check(t, err)
	sensors, err := physics.StdoutPipe()
	rostest.Check(t, err)
	rostest.Check(t, physics.Start())
	t.Cleanup(func() { _ = physics.Wait() }) // the test's context has killed it

	s := newSite(t, "testdata/arm.yaml")
	a := &arm{
		site: s, motors: motors, sensors: bufio.NewReader(sensors),
		clock:   publisher[clock](s, "/clock", "rosgraph_msgs/msg/Clock", ros.QoS{}),
		joints:  publisher[jointState](s, "joint_states", "sensor_msgs/msg/JointState", ros.QoS{}),
		torques: rostest.Listen[struct{ Data []float64 }](t, s.node, "cmd_torques", "std_msgs/msg/Float64MultiArray", ros.QoS{}),
	}
	a.designerProcess = s.start("designer", designerOverrides...)
	s.start("controller")
	a.status = s.awaitState(msgs.Waiting)
	s.designer.Next(t)
	return a
}

// step plays one period, and returns its true cost.
func (a *arm) step() float64 {
	a.t.Helper()
	var y, q, rate [2]float64
	_, err := fmt.Fscanln(a.sensors, &y[0], &y[1], &q[0], &q[1], &rate[0], &rate[1])
	rostest.Check(a.t, err)
	if !(math.Hypot(q[0], q[1]) < fallen) {
		a.t.Fatalf("at %v the arm has fallen to %v", a.now, q)
	}
	a.now += armPeriod
	u := a.exchange(&jointState{Header: header{Stamp: a.now}, Name: []string{"shoulder", "elbow"}, Position: y[:]})
	_, err = fmt.Fprintln(a.motors, u[0], u[1])
	rostest.Check(a.t, err)
	for len(a.controller) > 0 {
		a.status = <-a.controller
	}
	for len(a.steps) > 0 {
		<-a.steps
	}
	return 1000*(q[0]*q[0]+q[1]*q[1]) + 0.1*(rate[0]*rate[0]+rate[1]*rate[1]+u[0]*u[0]+u[1]*u[1])
}

func (a *arm) exchange(m *jointState) []float64 {
	a.t.Helper()
	for deadline := time.Now().Add(rostest.Patience); time.Now().Before(deadline); {
		rostest.Check(a.t, a.clock.Publish(&clock{a.now}))
		rostest.Check(a.t, a.joints.Publish(m))
		select {
		case command := <-a.torques:
			return command.Data
		case <-time.After(100 * time.Millisecond):
		}
	}
	a.t.Fatalf("the measurement at %v got no command", a.now)
	return nil
}

// cost plays for some time, and returns the mean true cost of a step.
func (a *arm) cost(d time.Duration) (mean float64) {
	a.t.Helper()
	for range d / armPeriod {
		mean += a.step() * armPeriod.Seconds() / d.Seconds()
	}
	return mean
}
