//go:build ros

package node

import (
	"errors"
	"slices"
	"time"

	"drinc/node/ros"
	"drinc/params"
)

// A simClock hands /clock to the core in the order in which ticks and signals were
// received, which need not be the order in which Spin reads them.
type simClock struct {
	now      time.Duration // as the core knows it
	next     time.Duration // a tick that is read, and waits for the signals before it
	received time.Time     // of that tick; zero if unknown
	waiting  bool
}

func (c *controllerNode) followClock() error {
	apart := func(state params.Signal) bool {
		return !slices.ContainsFunc(c.config.Measurements, func(y params.Signal) bool { return y.Topic == state.Topic })
	}
	if !c.SimTime() || !slices.ContainsFunc(c.config.States, apart) {
		c.OnClock(func(now time.Duration) { c.noteTick(now, time.Time{}) })
		return nil
	}
	// No command waits for a state on a topic of its own, so the next tick may be here
	// before the state is read. Only a subscription tells which of them came first.
	typ, err := ros.LoadType("rosgraph_msgs/msg/Clock")
	if err != nil {
		return err
	}
	seconds, secondsErr := typ.Field("clock.sec")
	nanoseconds, err := typ.Field("clock.nanosec")
	if err := errors.Join(secondsErr, err); err != nil {
		return err
	}
	_, err = c.SubscribeMessages("/clock", typ, ros.QoS{Depth: 1, BestEffort: true}, func(m *ros.Message) {
		s, _ := seconds.Get(m)
		ns, _ := nanoseconds.Get(m)
		c.noteTick(time.Duration(s)*time.Second+time.Duration(ns), m.Received())
	})
	return err
}

func (c *controllerNode) noteTick(now time.Duration, received time.Time) {
	c.clock.next, c.clock.received, c.clock.waiting = now, received, true
	c.watchdog.Reset(0) // timers run once each topic has had its turn
}

func (c *controllerNode) passTick() {
	if c.clock.waiting {
		c.clock.now, c.clock.waiting = c.clock.next, false
		c.health.received = time.Now()
		c.core.Clock(c.clock.now)
	}
}

// arrival returns the ROS time at which a message was received, and brings the core up to it.
func (c *controllerNode) arrival(received time.Time) time.Duration {
	if !c.SimTime() {
		return time.Duration(received.UnixNano())
	}
	if !received.Before(c.clock.received) {
		c.passTick()
	}
	return c.clock.now
}

// watch is the watchdog's beat.
func (c *controllerNode) watch() {
	c.passTick()
	c.watchdog.Reset(c.core.Tick(c.wall()))
}
