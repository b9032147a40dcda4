//go:build ros

package ros

import (
	"fmt"
	"strconv"
	"sync/atomic"
	"time"
)

const useSimTime = "use_sim_time"

// clock follows /clock when use_sim_time is set.
type clock struct {
	subscription *Subscription // nil on the wall clock
	now          atomic.Int64
	heard        atomic.Bool
	listeners    []func(time.Duration)
}

func (n *Node) followClock() error {
	value, given := n.overrides[useSimTime]
	if !given {
		return nil
	}
	simulated, err := strconv.ParseBool(fmt.Sprint(value))
	if err != nil {
		return fmt.Errorf("%s is %v, but must be true or false", useSimTime, value)
	}
	if !simulated {
		return nil
	}
	t, err := LoadType("rosgraph_msgs/msg/Clock")
	if err != nil {
		return err
	}
	n.clock.subscription, err = n.SubscribeMessages("/clock", t, QoS{Depth: 1, BestEffort: true}, func(m *Message) {
		now := readTime(m.data) // a Clock holds a Time and nothing else
		n.clock.now.Store(int64(now))
		n.clock.heard.Store(true)
		for _, listener := range n.clock.listeners {
			listener(now)
		}
	})
	return err
}

// SimTime reports whether use_sim_time is set.
func (n *Node) SimTime() bool { return n.clock.subscription != nil }

// Now returns ROS time: the time since 1970, or with use_sim_time that of /clock, which is 0 until
// it has been heard.
func (n *Node) Now() time.Duration {
	if n.SimTime() {
		return time.Duration(n.clock.now.Load())
	}
	return time.Duration(time.Now().UnixNano())
}

// OnClock adds a callback for each message on /clock; a simulator's reset shows as a time that goes
// back. Call it from a callback, or before Spin.
func (n *Node) OnClock(listener func(now time.Duration)) {
	n.clock.listeners = append(n.clock.listeners, listener)
}

// ClockProblem says in a sentence that simulated time is wanted and missing, or else returns "".
func (n *Node) ClockProblem() string {
	if !n.SimTime() {
		return ""
	}
	problem := n.clock.subscription.Problem()
	if problem == "" && !n.clock.heard.Load() {
		problem = "nothing has arrived on " + n.clock.subscription.Topic()
	}
	if problem == "" {
		return ""
	}
	return useSimTime + " is set, but " + problem
}

// ClockPublishers lists all who publish the simulated time, or nobody if the node follows the wall clock.
func (n *Node) ClockPublishers() []Peer {
	if !n.SimTime() {
		return nil
	}
	return n.clock.subscription.Publishers()
}
