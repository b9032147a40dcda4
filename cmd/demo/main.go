//go:build ros

// Demo balances a simulated cart-pole that differs from its model on ROS 2, tunes a controller
// for it, changes the wind, and prints what each controller cost.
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
