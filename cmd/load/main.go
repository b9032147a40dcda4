//go:build ros

// Load swaps a controller file into the running controller node.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"drinc/control"
	"drinc/internal/textfile"
	"drinc/msgs"
	"drinc/node/ros"
)

const (
	usage = "usage: load FILE [--ros-args -r __ns:=/NAMESPACE]"
	// How long the controller has to appear, and then to check and store the design.
	discoveryPatience = 10 * time.Second
	loadPatience      = time.Minute
)

func main() {
	args := os.Args[1:]
	if slices.Contains(args, "--help") || slices.Contains(args, "-h") {
		fmt.Println(usage)
		return
	}
	if len(args) == 0 || strings.HasPrefix(args[0], "-") || len(args) > 1 && args[1] != "--ros-args" {
		fmt.Fprintln(os.Stderr, usage)
		os.Exit(2)
	}
	path := args[0]
	os.Args = slices.Delete(os.Args, 1, 2) // the rest is for ROS
	ros.Main("load", func(ctx context.Context, n *ros.Node) error { return load(ctx, n, path) })
}

func load(ctx context.Context, n *ros.Node, path string) error {
	text, err := textfile.Read(path, control.MaxFileSize)
	if err == nil {
		_, err = control.Parse(text)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	client, err := ros.NewClient[msgs.LoadRequest, msgs.LoadResponse](n, msgs.LoadService, msgs.LoadType)
	if err != nil {
		return err
	}
	for deadline := time.Now().Add(discoveryPatience); !client.Available(); time.Sleep(20 * time.Millisecond) {
		if ctx.Err() != nil || time.Now().After(deadline) {
			return fmt.Errorf("not loaded: no controller offers %s in the namespace %s; for another, add --ros-args -r __ns:=/NAMESPACE", msgs.LoadService, n.Namespace())
		}
	}

	ctx, cancel := context.WithTimeout(ctx, loadPatience)
	spun := make(chan error, 1)
	go func() { spun <- n.Spin(ctx) }()
	reply, err := client.Call(ctx, &msgs.LoadRequest{JSON: string(text)})
	cancel()
	switch spinErr := <-spun; {
	case err != nil:
		return fmt.Errorf("the controller did not answer (%w); %s shows what it runs", errors.Join(err, spinErr), msgs.ControllerStatusTopic)
	case !reply.Success:
		return errors.New("the controller " + reply.Message)
	}
	fmt.Println(reply.Message)
	return nil
}
