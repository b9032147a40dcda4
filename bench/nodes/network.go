//go:build ros

package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"strconv"
	"time"
)

// inOwnNetwork reports whether the network namespace is a new one, with nothing but a loopback that is down.
func inOwnNetwork() bool {
	interfaces, err := net.Interfaces()
	for _, i := range interfaces {
		if i.Flags&net.FlagUp != 0 {
			return false
		}
	}
	return err == nil && os.Getenv(rerunMark) != ""
}

const rerunMark = "DRINC_BENCH_RERUN"

// rerunInOwnNetwork leaves the machine's network, so that nothing that follows can touch it.
func rerunInOwnNetwork(ctx context.Context) error {
	if os.Getenv(rerunMark) != "" {
		return errors.New("the new network namespace is not empty")
	}
	args := []string{"--net"}
	if os.Geteuid() != 0 {
		args = append(args, "--map-root-user")
	}
	cmd := exec.CommandContext(ctx, "unshare", append(args, os.Args...)...)
	cmd.Env, cmd.Stdout, cmd.Stderr = append(os.Environ(), rerunMark+"=1"), os.Stdout, os.Stderr
	cmd.Cancel = func() error { return cmd.Process.Signal(os.Interrupt) }
	return cmd.Run()
}

// farHost is the command prefix that runs a program at the cable's other end.
func (l *lab) farHost() []string {
	return []string{"nsenter", "--net", "--target", strconv.Itoa(l.processes[0].PID())}
}

// layCable makes a second namespace, joins the two, and has DDS use nothing but that link.
func (l *lab) layCable() error {
	holder, err := l.start("unshare", "--net", "sh", "-c", "echo ready; exec sleep infinity")
	if err != nil {
		return err
	}
	if err := holder.AwaitOutput(l.ctx, "ready"); err != nil {
		return err
	}
	const up = "ip link set lo up; ip address add 10.77.0.%d/24 dev %s; ip link set %[2]s up; ip route add 224.0.0.0/4 dev %[2]s"
	// DDS lists the interfaces once, and passes over one whose carrier is not yet reported.
	const carrier = "until ip link show dev %s | grep -q 'state UP'; do sleep 0.1; done"
	return errors.Join(
		run("ip", "link", "add", "near", "type", "veth", "peer", "name", "far", "netns", strconv.Itoa(holder.PID())),
		run("sh", "-ec", fmt.Sprintf(up, 1, "near")),
		run(append(l.farHost(), "sh", "-ec", fmt.Sprintf(up, 2, "far"))...),
		run("timeout", "10", "sh", "-c", fmt.Sprintf(carrier, "near")),
		run(append(l.farHost(), "timeout", "10", "sh", "-c", fmt.Sprintf(carrier, "far"))...),
		os.Setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "SUBNET"),
		os.Setenv("FASTDDS_BUILTIN_TRANSPORTS", "UDPv4"),
	)
}

// setLoss drops a share of the packets that arrive at each end.
func (l *lab) setLoss(percent int) error {
	const rules = `flush ruleset; table inet bench { chain in { type filter hook input priority 0; iifname %s numgen random mod 100 <= %d drop; }; }`
	near, far := "flush ruleset", "flush ruleset"
	if percent > 0 {
		near, far = fmt.Sprintf(rules, "near", percent-1), fmt.Sprintf(rules, "far", percent-1)
	}
	return errors.Join(run("nft", near), run(append(l.farHost(), "nft", far)...))
}

// network puts the designer on the far host. The partition outlasts DDS's lease of 20 s.
func network(l *lab) error {
	s, _, _, err := l.startLoop(l.farHost()...)
	if err != nil {
		return err
	}
	stop := s.run()
	defer stop() //nolint:errcheck // finish reports it
	for _, phase := range []struct {
		loss     int
		duration time.Duration
	}{{0, 10 * time.Second}, {5, 20 * time.Second}, {30, 20 * time.Second}, {100, 30 * time.Second}, {0, 20 * time.Second}} {
		from, recorded := s.tally(0).sent, l.designer.Load().Steps
		if err := errors.Join(l.setLoss(phase.loss), l.sleep(phase.duration)); err != nil {
			return err
		}
		fmt.Printf("%3d%% loss: %v; the designer reports %d more steps\n", phase.loss, s.tally(from), l.designer.Load().Steps-recorded)
		if phase.loss > 5 {
			continue
		}
		if _, err := l.design(l.ctx, 0); err != nil {
			return fmt.Errorf("no design across the link: %w", err)
		}
	}
	fmt.Printf("%d swaps across the link, %d timeouts\n", l.controller.Load().Swaps, l.controller.Load().Timeouts)
	return errors.Join(s.finish(l, stop), l.auditRecord(s))
}
