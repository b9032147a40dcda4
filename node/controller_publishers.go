//go:build ros

package node

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"drinc/msgs"
	"drinc/node/internal/controller"
	"drinc/node/ros"
)

const (
	// graphEvery is how often the ROS graph is searched for a second publisher.
	graphEvery = 50 * time.Millisecond
	rivalsKey  = "rivals"
)

// watchPublishers looks for a second publisher of a command or of /clock, and for viewers of the signals, until stop is called.
func (c *controllerNode) watchPublishers() (stop func()) {
	done, ended := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(ended)
		ticker := time.NewTicker(graphEvery)
		defer ticker.Stop()
		for known := ""; ; {
			if found := c.findRivals(); found != known {
				known = found
				c.Post(func() { c.noteRivals(found) })
			}
			c.plot.lookForViewers()
			select {
			case <-ticker.C:
			case <-done:
				return
			}
		}
	}()
	return func() { close(done); <-ended }
}

func (c *controllerNode) findRivals() string {
	var found []string
	for _, out := range c.commands {
		if c.handover.shared {
			break // the other controller is always there, and only its messages count
		}
		publisher := out.publisher.Load()
		if rivals := publisher.Rivals(); len(rivals) > 0 {
			found = append(found, fmt.Sprintf("the command %s is also published by %s", publisher.Topic(), names(rivals)))
		}
	}
	if clocks := c.ClockPublishers(); len(clocks) > 1 {
		found = append(found, "/clock is published by "+names(clocks))
	}
	if found == nil {
		return ""
	}
	return strings.Join(found, ", and ") + ", so no step is recorded"
}

func (c *controllerNode) noteRivals(sentence string) {
	c.rivals = sentence
	c.core.Rivals(sentence)
	// While the controller is inactive, the robot is someone else's to command.
	if status := c.announce(); sentence != "" && status.State != msgs.Inactive {
		c.reports.add(func() { c.Warnf("%s", sentence) })
	}
}

// noteSender tells publishers apart by their messages, not by the graph: several may share a topic
// as long as each has signals of its own, as with the joints of a JointState.
func (c *controllerNode) noteSender(channel int, sender ros.GID) {
	if c.core.Sender(channel, sender) {
		p := controller.TwoPublishers(slices.Concat(c.config.Measurements, c.config.States)[channel])
		c.reports.add(func() { c.health.diagnostics.log(c.explain(p)) })
		c.announceWithin(0)
	}
}

func names(peers []ros.Peer) string {
	var list []string
	for _, p := range peers {
		list = append(list, p.Node)
	}
	slices.Sort(list)
	return strings.Join(list, " and ")
}
