//go:build ros

package node_test

import (
	"drinc/node"
	"drinc/node/ros"
)

// This is the whole of the controller's main function. Parameters, namespace and
// remappings come from --ros-args.
func ExampleController() {
	ros.Main("controller", node.Controller)
}
