//go:build ros

package ros

// #include <rcl/logging.h>
// #include <rcl/logging_rosout.h>
// #include "binding.h"
import "C"

import (
	"fmt"
	"os"
	"strings"
	"sync"
)

// logging guards rcl's logging, which belongs to the whole process and is not thread-safe.
var logging struct {
	sync.Mutex
	users int
}

func (n *Node) startLogging() error {
	logging.Lock()
	defer logging.Unlock()
	if logging.users == 0 {
		if err := configureLogging(&n.context.global_arguments); err != nil {
			return err
		}
	}
	logging.users++
	n.memory.finalize(func() C.rcl_ret_t {
		logging.Lock()
		defer logging.Unlock()
		if logging.users--; logging.users > 0 {
			return C.RCL_RET_OK
		}
		return C.rcl_logging_fini()
	})
	return nil
}

// configureLogging does without a log file if it must: a full or read-only disk stops no control.
func configureLogging(arguments *C.rcl_arguments_t) error {
	allocator := C.rcutils_get_default_allocator()
	configure := func() C.rcl_ret_t { return C.rcl_logging_configure(arguments, &allocator) }
	problem := prepareLogFolder()
	if problem == nil {
		return check(configure)
	}
	fmt.Fprintf(os.Stderr, "there will be no log file: %v\n", problem)
	var a arena
	defer a.free()
	arguments, err := parseArguments(&a, "--disable-external-lib-logs")
	if err != nil {
		return err
	}
	return check(configure)
}

// prepareLogFolder tries ahead of rcl, whose logger ends the process when it cannot open its file.
func prepareLogFolder() error {
	folder := os.Getenv("ROS_LOG_DIR")
	if folder == "" {
		folder = "~/.ros/log"
		if home := os.Getenv("ROS_HOME"); home != "" {
			folder = home + "/log"
		}
	}
	if rest, ok := strings.CutPrefix(folder, "~"); ok {
		home, err := os.UserHomeDir()
		if err != nil {
			return err
		}
		folder = home + rest
	}
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return err
	}
	probe, err := os.CreateTemp(folder, ".probe")
	if err != nil {
		return err
	}
	probe.Close()
	return os.Remove(probe.Name())
}

func (n *Node) startRosout() error {
	logging.Lock()
	defer logging.Unlock()
	if !C.rcl_logging_rosout_enabled() {
		return nil
	}
	if err := check(func() C.rcl_ret_t { return C.rcl_logging_rosout_init_publisher_for_node(n.handle) }); err != nil {
		return fmt.Errorf("cannot publish /rosout: %w", err)
	}
	n.memory.finalize(func() C.rcl_ret_t {
		logging.Lock()
		defer logging.Unlock()
		return C.rcl_logging_rosout_fini_publisher_for_node(n.handle)
	})
	return nil
}

// Debugf logs at the level DEBUG.
func (n *Node) Debugf(format string, args ...any) {
	n.logf(C.RCUTILS_LOG_SEVERITY_DEBUG, format, args...)
}

// Infof logs at the level INFO: to standard error, the log file and /rosout.
func (n *Node) Infof(format string, args ...any) {
	n.logf(C.RCUTILS_LOG_SEVERITY_INFO, format, args...)
}

// Warnf logs at the level WARN.
func (n *Node) Warnf(format string, args ...any) {
	n.logf(C.RCUTILS_LOG_SEVERITY_WARN, format, args...)
}

// Errorf logs at the level ERROR.
func (n *Node) Errorf(format string, args ...any) {
	n.logf(C.RCUTILS_LOG_SEVERITY_ERROR, format, args...)
}

func (n *Node) logf(severity C.int, format string, args ...any) {
	text := strings.ToValidUTF8(fmt.Sprintf(format, args...), "\uFFFD")
	err := n.use(func() error {
		var a arena
		defer a.free()
		logging.Lock()
		defer logging.Unlock()
		C.drinc_log(severity, n.logger, a.string(text))
		return nil
	})
	if err != nil {
		fmt.Fprintf(os.Stderr, "%s: %s\n", n.fullName, text)
	}
}
