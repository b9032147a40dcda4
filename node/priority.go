//go:build ros

package node

import (
	"errors"
	"os"
	"strconv"

	"golang.org/x/sys/unix"
)

// yieldProcessor makes the process a batch job of at least this niceness, which
// gets a small share of a busy processor and preempts nobody when it wakes.
//
// Linux schedules each thread by itself. New threads take after their parent, so
// the passes end when one finds no new thread.
func yieldProcessor(nice int) error {
	done := map[int]bool{}
	for found := nice > 0; found; {
		found = false
		threads, err := os.ReadDir("/proc/self/task")
		if err != nil {
			return err
		}
		for _, thread := range threads {
			id, err := strconv.Atoi(thread.Name())
			if err != nil || done[id] {
				continue
			}
			done[id], found = true, true
			if err := yieldThread(id, nice); err != nil && !errors.Is(err, unix.ESRCH) {
				return err
			}
		}
	}
	return nil
}

func yieldThread(id, nice int) error {
	now, err := unix.SchedGetAttr(id, 0)
	if err != nil {
		return unix.Setpriority(unix.PRIO_PROCESS, id, nice) // some sandboxes offer no more
	}
	if now.Policy == unix.SCHED_IDLE {
		return nil
	}
	return unix.SchedSetAttr(id, &unix.SchedAttr{Policy: unix.SCHED_BATCH, Nice: max(now.Nice, int32(nice))}, 0)
}
