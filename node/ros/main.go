//go:build ros

package ros

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"syscall"
)

// Main is the whole of a node's main function. SIGINT, SIGTERM and SIGHUP cancel the context; the
// node can still publish until run returns. An error is logged, and makes the exit status 1.
// Fast DDS is kept to UDP, unless FASTDDS_BUILTIN_TRANSPORTS says otherwise.
func Main(name string, run func(ctx context.Context, n *Node) error) {
	os.Exit(exitStatus(name, os.Args[1:], run))
}

func exitStatus(name string, args []string, run func(context.Context, *Node) error) int {
	if slices.Contains(args, "--help") || slices.Contains(args, "-h") {
		fmt.Printf("usage: %s --ros-args --params-file FILE [-p KEY:=VALUE] [-r __ns:=/NAMESPACE] [-r TOPIC:=OTHER]\n", name)
		return 0
	}
	endings := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		endings = append(endings, syscall.SIGHUP)
	}
	// A second signal is absorbed too: under ros2 launch one Ctrl-C arrives twice.
	ctx, stop := signal.NotifyContext(context.Background(), endings...)
	defer stop()
	// Whoever reads the log may go away first, and that must not stop the node.
	signal.Ignore(syscall.SIGPIPE)

	avoidSharedMemory()
	n, err := NewNode(name, args)
	if err != nil {
		fmt.Fprintf(os.Stderr, "%s: %v\n", name, err)
		return 1
	}
	defer n.Close()
	if err := run(ctx, n); err != nil {
		n.Errorf("%v", err)
		return 1
	}
	return 0
}

// avoidSharedMemory changes Fast DDS's default. A process that is killed while it uses that transport
// can leave a port broken, and whoever has the port next discovers its peers but hears nothing.
func avoidSharedMemory() {
	const transports = "FASTDDS_BUILTIN_TRANSPORTS"
	if os.Getenv(transports) == "" {
		_ = os.Setenv(transports, "UDPv4") // fails only on a malformed name
	}
}
