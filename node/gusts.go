//go:build ros

package node

import (
	"context"

	"drinc/msgs"
	"drinc/node/ros"
	"drinc/params"
	"drinc/sim/gazebo"
)

type torqueMessage struct{ Data float64 }

// Gusts runs the node that blows on Gazebo's cart-pole until ctx is done.
//
// It follows the controller's steps rather than the clock: Gazebo may be up seconds
// before the controller is, and the pole stands by itself only in still air.
func Gusts(ctx context.Context, n *ros.Node) error {
	config, err := serveConfig(n, nil, func(*params.Config) {})
	if err != nil {
		return err
	}
	torque, err := ros.NewPublisher[torqueMessage](n, gazebo.GustTopic, gazebo.GustType, ros.QoS{})
	if err != nil {
		return err
	}
	wind := gazebo.NewWind(config.Simulator)
	if err := serveShift(n, wind.Shift); err != nil {
		return err
	}
	_, err = ros.Subscribe(n, msgs.StepTopic, msgs.StepType, ros.QoS{}, func(step *msgs.Step) {
		warnIfUnsent(n, torque.Publish(&torqueMessage{wind.Torque(step.Stamp)}))
	})
	if err != nil {
		return err
	}
	// Gazebo would keep the last torque on.
	defer func() { warnIfUnsent(n, torque.Publish(&torqueMessage{})) }()
	return spinPlant(ctx, n, config)
}
