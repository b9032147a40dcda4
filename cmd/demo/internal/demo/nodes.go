// Package demo runs the package's main job on a simulated cart-pole: control, record, probe, design,
// swap, adapt. Its three nodes are processes of their own, on a ROS domain of their own.
package demo

import (
	"os"
	"os/exec"
	"path/filepath"
	"sync"

	"drinc/internal/sandbox"
)

const (
	paramsFile = "share/drinc/params/cartpole.yaml"
	launchFile = "simulator.launch.xml"
	speed      = "25.0" // times real time
)

// built is added to the parameter file, so that the robot is not the one that the file's model describes.
const built = `
/simulator:
  ros__parameters:
    simulator: {mass_factor: 1.2, motor_gain: 0.85, lag: 0.02}
`

// writeBuilt writes a copy of the parameter file with built into a folder, and returns its path.
func writeBuilt(file, folder string) (string, error) {
	text, err := os.ReadFile(file)
	if err != nil {
		return "", err
	}
	path := filepath.Join(folder, filepath.Base(file))
	return path, os.WriteFile(path, append(text, built...), 0o666)
}

// launchArguments are what ros2 launch is given besides the parameter file.
var launchArguments = []string{"speed:=" + speed}

// launched is what the launch file then starts, with the parameters that it adds to the file's.
var launched = map[string][]string{
	"simulator":  {"use_sim_time:=true", "simulator.speed:=" + speed, "simulator.rehearsal:=true"},
	"controller": {"use_sim_time:=true", "simulator.rehearsal:=true"},
	"designer":   {"use_sim_time:=true", "simulator.rehearsal:=true"},
}

// startNodes uses ros2 launch where it exists, and otherwise does what that would. It returns the
// processes that it started even if it fails.
func startNodes(params string) (processes []*sandbox.Process, how string, err error) {
	if ros2, err := exec.LookPath("ros2"); err == nil {
		p, err := sandbox.Start(ros2, append([]string{"launch", "drinc", launchFile, "params_file:=" + params}, launchArguments...)...)
		if err != nil {
			return nil, "", err
		}
		return []*sandbox.Process{p}, "with ros2 launch", nil
	}
	for executable, overrides := range launched {
		args := []string{"--params-file", params}
		for _, override := range overrides {
			args = append(args, "-p", override)
		}
		p, err := sandbox.StartNode(executable, args...)
		if err != nil {
			return processes, "", err
		}
		processes = append(processes, p)
	}
	return processes, "directly, as there is no ros2 command", nil
}

func stopNodes(processes []*sandbox.Process) {
	var stopping sync.WaitGroup
	for _, p := range processes {
		stopping.Add(1)
		go func() {
			defer stopping.Done()
			_ = p.Stop(os.Interrupt) // the story is told by now
		}()
	}
	stopping.Wait()
}
