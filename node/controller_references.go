//go:build ros

package node

import (
	"fmt"

	"drinc/internal/signals"
	"drinc/msgs"
	"drinc/node/internal/controller"
	"drinc/node/ros"
	"drinc/params"
)

// followReferences subscribes to the topic reference, and to those of the group references.
func (c *controllerNode) followReferences() error {
	type array struct{ Data []float64 }
	whole, err := ros.Subscribe(c.Node, msgs.ReferenceTopic, "std_msgs/msg/Float64MultiArray", ros.QoS{}, func(wanted *array) {
		c.noteReference(c.core.Reference(wanted.Data))
	})
	if err != nil {
		return err
	}
	c.references = append(c.references, whole)

	var list []params.Signal
	for _, r := range c.config.Tracking.References {
		list = append(list, params.Signal{Name: r.Name, Topic: r.Topic, Type: r.Type, Field: r.Field})
	}
	key := func(k int) string { return "references." + list[k].Name }
	topics, err := byTopic(list, key, "")
	if err != nil {
		return err
	}
	for _, t := range topics {
		var hear func(*ros.Message)
		var subscription *ros.Subscription
		if list[t.channels[0]].Type == params.TrajectoryType {
			subscription, err = ros.Subscribe(c.Node, t.name, params.TrajectoryType, ros.QoS{}, func(trajectory *controller.JointTrajectory) {
				c.noteReference(c.core.Follow(c.wall(), t.channels, trajectory, c.Now()))
			})
		} else if hear, err = c.hearReferences(t, list, key); err != nil {
			return err
		} else {
			subscription, err = c.SubscribeMessages(t.name, t.typ, ros.QoS{}, hear)
		}
		if err != nil {
			return fmt.Errorf("%s.topic: %w", key(t.channels[0]), err)
		}
		c.references = append(c.references, subscription)
	}
	return nil
}

// hearReferences returns the callback of a topic whose messages hold single values.
func (c *controllerNode) hearReferences(t topic, list []params.Signal, key func(int) string) (_ func(*ros.Message), err error) {
	readers := make([]signals.Reader[*ros.Message], len(t.channels))
	for j, k := range t.channels {
		if readers[j], err = bindField(t.typ, list[k].Field); err != nil {
			return nil, fmt.Errorf("%s.field: %w", key(k), err)
		}
	}
	which, values := make([]int, 0, len(readers)), make([]float64, 0, len(readers))
	return func(m *ros.Message) {
		which, values = which[:0], values[:0]
		for j, read := range readers {
			if value, ok := read(m); ok {
				which, values = append(which, t.channels[j]), append(values, value)
			}
		}
		c.noteReference(c.core.Want(c.wall(), which, values))
	}, nil
}

func (c *controllerNode) noteReference(refusal error) {
	if refusal != nil {
		c.health.refusal = refusal
	}
	c.announceWithin(referenceDelay)
}
