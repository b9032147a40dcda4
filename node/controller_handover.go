//go:build ros

package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"drinc/msgs"
	"drinc/node/internal/controller"
	"drinc/node/ros"
	"drinc/params"
)

const (
	// matchEvery is how often a new publisher is asked whether its subscribers have found it, and
	// matchSettling how much longer they get to find it from their side.
	matchEvery, matchSettling = 10 * time.Millisecond, 200 * time.Millisecond
	// withdrawEvery is how long a shared topic's publisher outlives its use, so that its last command arrives.
	withdrawEvery = 500 * time.Millisecond
)

// handoverLink is the wiring of listen mode.
type handoverLink struct {
	shared  bool   // the other controller publishes on the commands' own topics
	calls   *queue // to the switch; nil without one
	offered func() bool
	// answered, if set, is called after each answer of the switch.
	answered func()

	advertising bool // an engage waits for its publishers to be found
	idle        bool // they were not needed at the last look
}

// sharesTopics reports whether drinc listens on the very topics that it would command on.
func (c *controllerNode) sharesTopics() (shared bool, err error) {
	if !c.config.Listens() {
		return false, nil
	}
	var own, heard []string
	for i, s := range c.config.Heard() {
		theirs, theirErr := c.Resolve(s.Topic)
		ours, err := c.Resolve(c.config.Commands[i].Topic)
		if err := errors.Join(theirErr, err); err != nil {
			return false, fmt.Errorf("%s: %w", commandKey(c.config)(i), err)
		}
		own, heard = append(own, ours), append(heard, theirs)
	}
	shared = slices.Equal(own, heard)
	if !shared && slices.ContainsFunc(own, func(topic string) bool { return slices.Contains(heard, topic) }) {
		return false, errors.New("commands: either every command has a listen_topic that no command is published on, or none has")
	}
	return shared, nil
}

func (c *controllerNode) serveHandover() error {
	if c.config.Listens() {
		if err := c.overhear(); err != nil {
			return err
		}
	}
	return errors.Join(serveTrigger(c.Node, msgs.EngageService, c.engage), serveTrigger(c.Node, msgs.ReleaseService, c.core.Release))
}

func (c *controllerNode) overhear() error {
	h := &c.handover
	link := controller.Link{Shared: h.shared}
	call, err := c.newSwitcher()
	if err != nil {
		return err
	}
	if call != nil {
		h.calls = newQueue(16)
		link.Switch = func(take bool, answer func(error)) { c.callSwitch(call, take, answer) }
	}
	c.core.Connect(link)
	if h.shared {
		c.Every(withdrawEvery, c.withdrawCommands)
	}
	qos := rosQoS(c.config.QoS.Measurements)
	qos.Foreign, qos.Latched = true, false
	return c.subscribe(c.config.Heard(), commandKey(c.config), "listen_", qos, func(m *ros.Message, in *reception) {
		for i, read := range in.readers {
			if value, ok := read(m); ok {
				c.core.Overhear(in.channels[i], c.wireTime(m, in), value)
			}
		}
		c.core.Advance(c.wall())
	})
}

// wireTime orders measurements and overheard commands. A simulation may run so fast that only the
// times of sending keep each command after its measurement.
func (c *controllerNode) wireTime(m *ros.Message, in *reception) time.Duration {
	if c.config.Storage.Simulation {
		return time.Duration(in.Sent().UnixNano())
	}
	return time.Duration(m.Received().UnixNano())
}

func (c *controllerNode) callSwitch(call switcher, take bool, answer func(error)) {
	post := func(err error) {
		c.Post(func() {
			if answer(err); c.handover.answered != nil {
				c.handover.answered()
			}
		})
	}
	if !c.handover.calls.add(func() { post(call(take)) }) {
		post(errors.New("too many calls wait for the switch"))
	}
}

// engage sees that drinc's commands would be heard, before anyone else's stop.
func (c *controllerNode) engage(answer func(string, error)) {
	reply := func(message string, err error) {
		if err != nil {
			err = fmt.Errorf("did not take over: %w", err)
		}
		answer(message, err)
	}
	h := &c.handover
	err := c.core.MayEngage()
	switch {
	case err != nil:
	case h.advertising:
		err = errors.New("the controller is engaging already")
	case h.calls != nil && !h.offered():
		err = errors.New("nobody offers " + c.config.Handover.Service)
	case h.shared:
		if err = c.advertiseCommands(); err == nil {
			h.advertising = true
			go c.awaitActuators(reply)
			return
		}
	case c.config.Handover.Switch != params.SwitchMux: // which subscribes only once it is switched
		for _, out := range c.commands {
			if problem := out.publisher.Load().Problem(); problem != "" {
				err = errors.New(problem)
			}
		}
	}
	if err != nil {
		reply("", err)
		return
	}
	c.core.Engage(reply)
}

// awaitActuators engages once each new publisher has found someone who reads its topic.
func (c *controllerNode) awaitActuators(reply func(string, error)) {
	var err error
	deadline := time.Now().Add(discoveryPatience)
	for _, out := range c.commands {
		publisher := out.publisher.Load()
		for publisher.Audience() == 0 && time.Now().Before(deadline) {
			time.Sleep(matchEvery)
		}
		if publisher.Audience() == 0 {
			err = errors.New(cmp.Or(publisher.Mismatch(), "no other node subscribes to "+publisher.Topic()))
		}
	}
	time.Sleep(matchSettling)
	c.Post(func() {
		if c.handover.advertising, c.handover.idle = false, false; err != nil {
			reply("", err)
		} else {
			c.core.Engage(reply)
		}
	})
}

// withdrawCommands leaves shared topics to the other controller, in the ROS graph too.
func (c *controllerNode) withdrawCommands() {
	h := &c.handover
	was := h.idle
	if h.idle = !h.advertising && c.core.Released(); !h.idle || !was {
		return
	}
	for _, out := range c.commands {
		if publisher := out.publisher.Swap(nil); publisher != nil {
			publisher.Close()
		}
	}
}

// finishHandover spins on at exit, until the switch has answered.
func (c *controllerNode) finishHandover(ctx context.Context) {
	h := &c.handover
	if h.calls == nil {
		return
	}
	defer h.calls.close()
	if c.core.Switching() {
		ctx, stop := context.WithTimeout(context.WithoutCancel(ctx), 2*switchPatience)
		defer stop()
		h.answered = func() {
			if !c.core.Switching() {
				stop()
			}
		}
		_ = c.Spin(ctx) // it fails only on a node that is closed
	}
}
