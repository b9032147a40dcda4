//go:build ros

package node

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"drinc/internal/signals"
	"drinc/node/ros"
	"drinc/params"
)

// A sensorBank publishes measurements and states where the controller's parameters look for them.
type sensorBank struct {
	signals  []params.Signal // the measurements, then the states
	measured int
	topics   []sensorTopic
}

// A sensorTopic publishes the signals that share a message.
type sensorTopic struct {
	*ros.MessagePublisher
	channels []int
	writers  []signals.Writer[*ros.Message]
}

func newSensorBank(n *ros.Node, config *params.Config) (*sensorBank, error) {
	b := &sensorBank{signals: slices.Concat(config.Measurements, config.States), measured: len(config.Measurements)}
	key := sensorKey(config)
	topics, err := byTopic(b.signals, key, "")
	if err != nil {
		return nil, err
	}
	qos := ros.QoS{Depth: config.QoS.Measurements.Depth, Latched: config.QoS.Measurements.Latched()}
	for _, t := range topics {
		out := sensorTopic{channels: t.channels}
		binder := signals.NewWriters(func(path string) (signals.Writer[*ros.Message], error) {
			field, err := t.typ.Field(path)
			return field.Set, err
		})
		for _, channel := range t.channels {
			writer, err := binder.Bind(b.signals[channel].Field)
			if err != nil {
				return nil, fmt.Errorf("%s.field: %w", key(channel), err)
			}
			out.writers = append(out.writers, writer)
		}
		if out.MessagePublisher, err = n.NewMessagePublisher(t.name, t.typ, qos); err != nil {
			return nil, fmt.Errorf("%s.topic: %w", key(t.channels[0]), err)
		}
		b.topics = append(b.topics, out)
	}
	return b, nil
}

// publish goes backwards. So states are out before the measurement that triggers the step, and a
// field that is named as both holds the measurement.
func (b *sensorBank) publish(stamp time.Duration, x, y []float64) (err error) {
	for _, t := range slices.Backward(b.topics) {
		for i, channel := range slices.Backward(t.channels) {
			t.writers[i](t.Message(), b.reading(channel, x, y))
		}
		t.Message().SetStamp(stamp)
		err = errors.Join(err, t.Publish())
	}
	return err
}

func (b *sensorBank) reading(channel int, x, y []float64) float64 {
	s := &b.signals[channel]
	value := s.OperatingPoint
	if channel < b.measured {
		value += y[channel]
	} else {
		value += x[channel-b.measured]
	}
	if s.Wrap {
		return math.Remainder(value, 2*math.Pi)
	}
	return value
}
