//go:build ros

package ros_test

import (
	"context"
	"fmt"
	"log"

	"drinc/node/ros"
)

// A struct goes out, and one number of it is read back by field path.
func Example() {
	node, err := ros.NewNode("example", nil)
	if err != nil {
		log.Fatal(err)
	}
	defer node.Close()

	type jointState struct {
		Name     []string
		Position []float64
	}
	publisher := must(ros.NewPublisher[jointState](node, "joint_states", "sensor_msgs/msg/JointState", ros.QoS{Latched: true}))
	if err := publisher.Publish(&jointState{[]string{"hinge", "slider"}, []float64{0.1, 0.4}}); err != nil {
		log.Fatal(err)
	}

	joints := must(ros.LoadType("sensor_msgs/msg/JointState"))
	slider := must(joints.Field("position[slider]"))
	ctx, stop := context.WithCancel(context.Background())
	must(node.SubscribeMessages("joint_states", joints, ros.QoS{Latched: true}, func(m *ros.Message) {
		fmt.Println(slider.Get(m))
		stop()
	}))
	fmt.Println(node.Spin(ctx))
	// Output:
	// 0.4 true
	// <nil>
}
