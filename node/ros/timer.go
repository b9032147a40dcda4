//go:build ros

package ros

import "time"

// A Timer runs a callback after some wall time, whatever the ROS clock does. Use its methods
// from callbacks, or before Spin.
type Timer struct {
	callback func()
	due      time.Time     // zero when stopped
	period   time.Duration // 0 to fire once
}

// NewTimer returns a stopped timer.
func (n *Node) NewTimer(callback func()) *Timer { return n.addTimer(&Timer{callback: callback}) }

// Every runs callback once a period, without drift. Beats that were missed are not made up for.
func (n *Node) Every(period time.Duration, callback func()) *Timer {
	return n.addTimer(&Timer{callback, time.Now().Add(period), period})
}

func (n *Node) addTimer(t *Timer) *Timer {
	n.loop.mu.Lock()
	n.loop.timers = append(n.loop.timers, t)
	n.loop.mu.Unlock()
	n.wake()
	return t
}

// Reset makes the timer fire after d, and not before.
func (t *Timer) Reset(d time.Duration) { t.due = time.Now().Add(d) }

// Stop keeps the timer from firing until it is reset.
func (t *Timer) Stop() { t.due = time.Time{} }

// runTimers fires the timers that were due by a given time, and returns how long Spin may then sleep.
func (l *loop) runTimers(by time.Time) time.Duration {
	l.mu.Lock()
	timers := l.timers
	l.mu.Unlock()

	idle, now := time.Hour, time.Now()
	for _, t := range timers {
		if t.due.IsZero() {
			continue
		}
		left := t.due.Sub(now)
		idle = min(idle, left) // not positive if it fires: the callback may reset any timer
		if !t.due.After(by) {
			t.fire(-left)
		}
	}
	return idle
}

func (t *Timer) fire(late time.Duration) {
	if t.period > 0 {
		t.due = t.due.Add((late/t.period + 1) * t.period)
	} else {
		t.Stop()
	}
	t.callback()
}
