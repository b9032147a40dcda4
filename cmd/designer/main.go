//go:build ros

// Designer is the ROS 2 node that records the controller's steps, designs from
// them on request, and loads the result.
package main

import (
	"drinc/node"
	"drinc/node/ros"
)

func main() { ros.Main("designer", node.Designer) }
