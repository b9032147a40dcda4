//go:build ros

// Demo balances a simulated cart-pole on ROS 2, designs a controller for its wind, changes the
// wind, and prints what each controller cost.
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"drinc/cmd/demo/internal/demo"
)

func main() {
	figure := flag.String("figure", "demo.png", "where to write the figure")
	flag.Parse()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	err := demo.Run(ctx, os.Stdout, *figure)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "demo:", err)
		os.Exit(1)
	}
}
