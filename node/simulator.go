//go:build ros

package node

import (
	"context"
	"errors"
	"fmt"
	"time"

	"drinc/msgs"
	"drinc/node/internal/simulator"
	"drinc/node/ros"
	"drinc/params"
	"drinc/sim"
)

// truthQoS lets a listener that is discovered late score the run from its start.
var truthQoS = ros.QoS{Depth: stepQoS.Depth, Latched: true}

type clockMessage struct{ Clock time.Duration }

// simulatorNode connects a simulator.Core to ROS, and is its Outputs.
type simulatorNode struct {
	*ros.Node
	core    *simulator.Core
	started time.Time
	timer   *ros.Timer

	clock   *ros.Publisher[clockMessage] // nil on the wall clock
	truth   *ros.Publisher[msgs.Step]
	sensors *sensorBank
}

// Simulator runs the simulator node until ctx is done. With use_sim_time it is the source of /clock.
func Simulator(ctx context.Context, n *ros.Node) error {
	config, err := serveConfig(n, nil, func(*params.Config) {})
	if err != nil {
		return err
	}
	if config.NoModel {
		return params.ErrNoModel
	}
	if config.Simulator.Speed != 1 && !config.UseSimTime {
		return errors.New("simulator.speed: any speed but 1 needs use_sim_time")
	}
	s := &simulatorNode{Node: n, started: time.Now()}
	if err := s.connect(config); err != nil {
		return err
	}
	s.core = simulator.New(config, sim.New(config), s, s.wall())
	s.timer = n.NewTimer(s.tick)
	s.tick()
	return spinPlant(ctx, n, config)
}

func (s *simulatorNode) connect(config *params.Config) (err error) {
	if config.UseSimTime {
		if s.clock, err = ros.NewPublisher[clockMessage](s.Node, "/clock", "rosgraph_msgs/msg/Clock", ros.QoS{}); err != nil {
			return err
		}
	}
	if s.truth, err = ros.NewPublisher[msgs.Step](s.Node, msgs.TruthTopic, msgs.StepType, truthQoS); err != nil {
		return err
	}
	if err := s.subscribeCommands(config); err != nil {
		return err
	}
	if s.sensors, err = newSensorBank(s.Node, config); err != nil {
		return err
	}
	return errors.Join(serveShift(s.Node, func() { s.core.Shift() }), s.serveReset(*config))
}

// serveReset gives each new plant the next seed. The same noise twice would make a record look surer than it is.
func (s *simulatorNode) serveReset(config params.Config) error {
	return serveTrigger(s.Node, msgs.ResetService, func(reply func(string, error)) {
		config.Simulator.Seed++
		s.core.Reset(sim.New(&config), s.wall())
		s.tick()
		reply(fmt.Sprintf("the plant is at rest, and goes on with the noise of seed %d", config.Simulator.Seed), nil)
	})
}

func serveShift(n *ros.Node, shift func()) error {
	return serveTrigger(n, msgs.ShiftService, func(reply func(string, error)) {
		shift()
		reply("the noise is now as under simulator.shift", nil)
	})
}

func (s *simulatorNode) subscribeCommands(config *params.Config) error {
	key := commandKey(config)
	topics, err := byTopic(config.Commands, key, "")
	if err != nil {
		return err
	}
	for _, t := range topics {
		fields := make([]*ros.Field, len(t.channels))
		for i, channel := range t.channels {
			if fields[i], err = t.typ.Field(config.Commands[channel].Field); err != nil {
				return fmt.Errorf("%s.field: %w", key(channel), err)
			}
		}
		_, err := s.SubscribeMessages(t.name, t.typ, rosQoS(config.QoS.Commands), func(m *ros.Message) {
			for i, field := range fields {
				if value, ok := field.Get(m); ok {
					s.core.Command(t.channels[i], value, s.wall())
				}
			}
			s.tick()
		})
		if err != nil {
			return fmt.Errorf("%s.topic: %w", key(t.channels[0]), err)
		}
	}
	return nil
}

func (s *simulatorNode) wall() time.Duration { return time.Since(s.started) }

func (s *simulatorNode) tick() { s.timer.Reset(s.core.Tick(s.wall())) }

// Measure implements simulator.Outputs. The clock goes first, as it dates messages without a stamp.
func (s *simulatorNode) Measure(stamp time.Duration, x, y []float64) time.Duration {
	if s.clock != nil {
		warnIfUnsent(s.Node, s.clock.Publish(&clockMessage{stamp}))
	} else {
		stamp = s.Now()
	}
	warnIfUnsent(s.Node, s.sensors.publish(stamp, x, y))
	return stamp
}

// Truth implements simulator.Outputs.
func (s *simulatorNode) Truth(step *msgs.Step) { warnIfUnsent(s.Node, s.truth.Publish(step)) }

// Event implements simulator.Outputs.
func (s *simulatorNode) Event(text string) { s.Infof("%s", text) }
