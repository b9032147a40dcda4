//go:build ros

// Controller is the ROS 2 node that turns measurements into commands.
package main

import (
	"drinc/node"
	"drinc/node/ros"
)

func main() { ros.Main("controller", node.Controller) }
