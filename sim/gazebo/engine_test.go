package gazebo

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"
)

// joints are the moving joints, in the order of the model's states.
var joints = []string{"slider", "hinge"}

type (
	// A state is each joint's position and velocity, which is the model's x.
	state [4]float64
	// efforts are the force on the slider and the torque on the hinge.
	efforts [2]float64
)

// An engine is the world file, loaded by sdformat and stepped by DART in testdata/physics.cc.
type engine struct {
	t        *testing.T
	requests io.Writer
	replies  *bufio.Reader
}

func startEngine(t *testing.T) *engine {
	cmd := exec.Command(physicsProgram(t), append([]string{worldFile}, joints...)...)
	// The physics starts a profiler, whose usual port a second engine would find taken.
	cmd.Env = append(os.Environ(), "RMT_PORT=0")
	var complaints bytes.Buffer
	cmd.Stderr = &complaints
	requests, err := cmd.StdinPipe()
	check(t, err)
	replies, err := cmd.StdoutPipe()
	check(t, err)
	check(t, cmd.Start())
	t.Cleanup(func() {
		requests.Close()
		// sdformat only warns of an element that it does not know.
		if err := cmd.Wait(); err != nil || complaints.Len() > 0 {
			t.Errorf("the physics ended with %v, and printed:\n%s", err, &complaints)
		}
	})
	return &engine{t, requests, bufio.NewReader(replies)}
}

// physicsProgram returns what scripts/setup-physics built. Without it the test is skipped, but never in CI.
func physicsProgram(t *testing.T) string {
	folder := os.Getenv("DRINC_PHYSICS")
	program := filepath.Join(folder, "physics")
	if _, err := os.Stat(program); folder != "" && err == nil {
		return program
	}
	why, err := os.ReadFile(folder + ".missing")
	if err != nil {
		why = []byte("run scripts/setup-physics, and then the test through scripts/with-ros")
	}
	stop := t.Skipf
	if os.Getenv("CI") != "" {
		stop = t.Fatalf
	}
	stop("this test needs sdformat and Gazebo's DART plugin: %s", bytes.TrimSpace(why))
	return ""
}

func (e *engine) set(x state) {
	_, err := fmt.Fprintln(e.requests, "set", x[0], x[1], x[2], x[3])
	check(e.t, err)
}

// step returns the state after each of count steps.
func (e *engine) step(count int, size time.Duration, applied efforts) []state {
	_, err := fmt.Fprintln(e.requests, "step", count, size.Seconds(), applied[0], applied[1])
	check(e.t, err)
	states := make([]state, count)
	for i := range states {
		x := &states[i]
		_, err := fmt.Fscanln(e.replies, &x[0], &x[1], &x[2], &x[3])
		check(e.t, err)
	}
	return states
}

// after returns where a state has got to in a given time.
func (e *engine) after(span, size time.Duration, x state, applied efforts) state {
	e.set(x)
	states := e.step(int(span/size), size, applied)
	return states[len(states)-1]
}
