//go:build ros

// Simulator is the ROS 2 node that stands in for a robot.
package main

import (
	"drinc/node"
	"drinc/node/ros"
)

func main() { ros.Main("simulator", node.Simulator) }
