//go:build ros

package test

import (
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"drinc/internal/sandbox"
	"drinc/msgs"
	"drinc/node/ros"
	"drinc/test/rostest"
)

func installed(t *testing.T, file string) string {
	path, err := sandbox.Installed(file)
	rostest.Check(t, err)
	return path
}

func TestRclpyPlantFollowsPhiBeforeAndAfterASwap(t *testing.T) {
	t.Parallel()
	file := filepath.Join(t.TempDir(), "controller.json")
	rostest.Succeed(t, rostest.Run(t, installed(t, "bin/drinc"), "design", robotFile, "--samples", "../testdata/cases/paper-bimodal/samples.csv", "-o", file))

	args := []string{"-r", "__ns:=/lab/robot", "--params-file", robotFile, "-p", "use_sim_time:=true"}
	rostest.Start(t, "controller", append(args, "-p", "controller.file:="+file)...)
	rostest.Start(t, "designer", args...)
	rostest.Succeed(t, rostest.Run(t, "python3", "testdata/plant.py", file, "--ros-args", "-r", "__ns:=/lab/robot"))
}

func TestSimulatorAndControllerAgreeOnEveryStepOfEveryExample(t *testing.T) {
	t.Parallel()
	for example, reach := range map[string]float64{"paper": 15, "cartpole": 0.5, "quadrotor": 1} {
		t.Run(example, func(t *testing.T) {
			t.Parallel()
			s := newSite(t, installed(t, "share/drinc/params/"+example+".yaml"))
			truths := rostest.Listen[msgs.Step](t, s.node, msgs.TruthTopic, msgs.StepType, ros.QoS{Depth: 1000})
			s.start("controller")
			s.awaitState(msgs.Waiting)
			s.start("simulator", "simulator.speed:=20")
			near := func(a, b float64) bool { return math.Abs(a-b) < 1e-9 }
			for range 300 {
				truth := truths.Next(t)
				step := s.steps.Await(t, "the same step", func(m *msgs.Step) bool { return m.Stamp >= truth.Stamp })
				if !slices.EqualFunc(step.Y, truth.Y, near) || !slices.EqualFunc(step.U, truth.U, near) ||
					len(step.X) > 0 && !slices.EqualFunc(step.X, truth.X, near) || math.Abs(truth.X[0]) > reach {
					t.Fatalf("the controller has %+v, and the simulator %+v", step, truth)
				}
			}
		})
	}
}

func TestSimulatorOnTheWallClockYieldsADesign(t *testing.T) {
	t.Parallel()
	s := newSite(t, robotFile)
	for _, executable := range []string{"simulator", "designer", "controller"} {
		s.start(executable, "use_sim_time:=false", "controller.timeout:=60")
	}
	s.awaitRecord(200)
	s.design()
}

func TestDemoImprovesOnLQGAdaptsAndLeavesNothingBehind(t *testing.T) {
	figure, mark := filepath.Join(t.TempDir(), "demo.png"), "DEMO_TEST="+time.Now().Format(time.RFC3339Nano)
	demo := rostest.Run(t, "env", mark, installed(t, "lib/drinc/demo"), "-figure", figure)
	rostest.Check(t, demo.Wait())

	cost := func(controller string) float64 {
		row := regexp.MustCompile(`(?m)^` + controller + ` +\d+ +([\d.]+)`).FindStringSubmatch(demo.Output())
		if row == nil {
			t.Fatalf("no row for %s", controller)
		}
		value, err := strconv.ParseFloat(row[1], 64)
		rostest.Check(t, err)
		return value
	}
	if cost("DRInC") >= cost("LQG") || cost("DRInC, adapted") >= cost("DRInC, new wind") {
		t.Error("a design did no better than the controller before it")
	}
	if !strings.Contains(demo.Output(), " 0 missed commands") {
		t.Error("commands were missed")
	}
	if info, err := os.Stat(figure); err != nil || info.Size() == 0 {
		t.Errorf("no figure: %v", err)
	}
	environments, _ := filepath.Glob("/proc/[0-9]*/environ")
	for _, path := range environments {
		if text, _ := os.ReadFile(path); strings.Contains(string(text), mark) {
			t.Errorf("%s is still running", filepath.Dir(path))
		}
	}
}

func TestLoadCommandSwapsAFileInOrSaysWhyNot(t *testing.T) {
	t.Parallel()
	file := filepath.Join(t.TempDir(), "controller.json")
	rostest.Succeed(t, rostest.Run(t, installed(t, "bin/drinc"), "design", robotFile, "--samples", "../testdata/cases/paper-bimodal/samples.csv", "-o", file))
	load := func(s *site, file string) *sandbox.Process {
		return rostest.Run(t, installed(t, "lib/drinc/load"), file, "--ros-args", "-r", "__ns:="+s.node.Namespace())
	}

	r := newRobot(t)
	loaded := load(r.site, file)
	rostest.Succeed(t, loaded)
	active := r.controller.Await(t, "the swap", func(m *msgs.ControllerStatus) bool { return m.Active != msgs.LQG }).Active
	if !strings.Contains(loaded.Output(), "loaded "+active) {
		t.Errorf("it printed %q, and %s runs", loaded.Output(), active)
	}
	rostest.Check(t, r.process.AwaitOutput(rostest.Context(t), "will run "+active))

	other := newSite(t, robotFile)
	rostest.Check(t, other.start("controller", "plant.period:=0.01").AwaitOutput(rostest.Context(t), "will run the start-up LQG"))
	for file, want := range map[string]string{file: "another plant", robotFile: "not a whole controller file", "absent.json": "absent.json"} {
		if p := load(other, file); p.Wait() == nil || !strings.Contains(p.Output(), want) {
			t.Errorf("got %q, want a failure with %q", p.Output(), want)
		}
	}
}
