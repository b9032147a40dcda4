//go:build ros

package node

import (
	"sync/atomic"
	"time"

	"drinc/msgs"
	"drinc/node/ros"
)

// namedValues is a sensor_msgs/JointState, which PlotJuggler draws by name.
type namedValues struct {
	Header   struct{ Stamp time.Duration }
	Name     []string
	Position []float64
}

// A signalPlot publishes controller/signals while anyone looks.
type signalPlot struct {
	publisher *ros.Publisher[namedValues]
	message   namedValues
	viewed    atomic.Bool
}

func (c *controllerNode) publishSignals() (err error) {
	p := &c.plot
	p.message.Name = c.core.Plot(func(stamp time.Duration, values []float64) {
		if p.viewed.Load() {
			p.message.Header.Stamp, p.message.Position = stamp, values
			c.health.noteUnsent(p.publisher.Publish(&p.message))
		}
	})
	p.publisher, err = ros.NewPublisher[namedValues](c.Node, msgs.SignalsTopic, "sensor_msgs/msg/JointState", ros.QoS{Depth: 100})
	return err
}

func (p *signalPlot) lookForViewers() { p.viewed.Store(p.publisher.Subscribers() > 0) }
