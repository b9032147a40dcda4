//go:build ros

// Nodes measures the built controller and designer across real DDS. Run it from the repository's
// root, through scripts/with-ros. A benchmark whose claim does not hold exits with 1.
package main

import (
	"context"
	"os"
	"os/signal"
	"time"

	"github.com/spf13/cobra"
)

func main() {
	root := &cobra.Command{Use: "nodes", Short: "Benchmarks of the nodes", SilenceUsage: true}
	add := func(name, short string, udp bool, run func(*lab) error) *cobra.Command {
		command := &cobra.Command{Use: name, Short: short, Args: cobra.NoArgs, RunE: func(c *cobra.Command, _ []string) error {
			return inLab(c.Context(), udp, run)
		}}
		if name != "network" {
			command.Flags().BoolVar(&udp, "udp", udp, "use UDP in a network namespace, not shared memory on loopback")
		}
		root.AddCommand(command)
		return command
	}

	var rounds, count int
	var duration time.Duration
	add("latency", "Measurement to command, beside echoes on rclpy and in C", false, func(l *lab) error { return latency(l, rounds) }).
		Flags().IntVar(&rounds, "rounds", 20000, "measurements for each of the three")
	add("soak", "1 kHz with a design and a swap every few seconds", false, func(l *lab) error { return soak(l, duration) }).
		Flags().DurationVar(&duration, "duration", 10*time.Minute, "how long to run")
	add("kills", "Kill either node at random moments, and check what is stored", true, func(l *lab) error { return kills(l, count) }).
		Flags().IntVar(&count, "count", 200, "number of kills")
	add("network", "The designer in another network namespace, through loss and a partition", true, network)

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := root.ExecuteContext(ctx)
	stop()
	if err != nil {
		os.Exit(1)
	}
}
