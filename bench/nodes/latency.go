//go:build ros

package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"drinc/internal/sandbox"
)

// latency times three responders in turn, so that each meets the same machine. The time runs from
// before the measurement is published until DDS has delivered the command to the plant's process.
func latency(l *lab, rounds int) error {
	stages, err := startResponders(l)
	if err != nil {
		return err
	}
	due := time.Now()
	for range rounds {
		for _, s := range stages {
			sleepUntil(due)
			if err := s.exchange(l.ctx, patience); err != nil {
				return err
			}
			due = time.Now().Add(period)
		}
	}
	ours, python, c := stages[0].latest(rounds), stages[1].latest(rounds), stages[2].latest(rounds)
	fmt.Printf("%-34s %9s %9s %18s\n", "", "median", "p99", "over C: median, p99")
	for i, t := range []tally{ours, python, c} {
		name := []string{"controller (horizon 40, recorded)", "echo on rclpy", "echo in C on rcl"}[i]
		fmt.Printf("%-34s %9v %9v %12.2f, %.2f\n", name, t.quantile(0.5), t.quantile(0.99),
			float64(t.quantile(0.5))/float64(c.quantile(0.5)), float64(t.quantile(0.99))/float64(c.quantile(0.99)))
	}
	if ours.quantile(0.5) >= python.quantile(0.5) || ours.quantile(0.99) >= python.quantile(0.99) {
		return errors.New("the controller is not quicker than rclpy")
	}
	return nil
}

func (s *stage) latest(count int) tally { return s.tally(s.tally(0).sent - count) }

// startResponders returns the stages of the controller, which then runs a design, and of the two echoes.
func startResponders(l *lab) ([]*stage, error) {
	echo, err := compileEcho()
	if err != nil {
		return nil, err
	}
	var stages []*stage
	for _, command := range [][]string{{"python3", "bench/nodes/peers/echo.py"}, {echo}} {
		namespace := fmt.Sprintf("/echo%d", len(stages))
		if _, err := l.start(append(command, "--ros-args", "-r", "__ns:="+namespace)...); err != nil {
			return nil, err
		}
		s, err := l.newStage(namespace)
		if err == nil {
			err = s.greet(l.ctx)
		}
		if err != nil {
			return nil, err
		}
		stages = append(stages, s)
	}
	ours, _, _, err := l.startLoop()
	if err != nil {
		return nil, err
	}
	stop := ours.run()
	if err = l.awaitRecord(2000); err == nil {
		_, err = l.design(l.ctx, 0)
	}
	err = errors.Join(err, stop(), l.sleep(200*time.Millisecond))
	<-ours.arrived
	return append([]*stage{ours}, stages...), err
}

func compileEcho() (string, error) {
	rcl, err := sandbox.Installed("include/rcl")
	if err != nil {
		return "", err
	}
	include, program := filepath.Dir(rcl), filepath.Join(os.Getenv("ROS_HOME"), "echo")
	args := []string{"-O2", "-o", program, "bench/nodes/peers/echo.c", "-L" + filepath.Join(include, "../lib"), "-lrcl", "-lrcutils"}
	for _, name := range []string{"std_msgs", "sensor_msgs"} {
		args = append(args, "-l"+name+"__rosidl_generator_c", "-l"+name+"__rosidl_typesupport_c")
	}
	packages, err := os.ReadDir(include)
	for _, p := range packages {
		args = append(args, "-idirafter", filepath.Join(include, p.Name()))
	}
	return program, errors.Join(err, run(append([]string{"cc"}, args...)...))
}

// run runs a command to its end.
func run(command ...string) error {
	if output, err := exec.Command(command[0], command[1:]...).CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w: %s", command[0], err, output)
	}
	return nil
}
