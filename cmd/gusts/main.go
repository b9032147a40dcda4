//go:build ros

// Gusts is the ROS 2 node that blows on the cart-pole in Gazebo.
package main

import (
	"drinc/node"
	"drinc/node/ros"
)

func main() { ros.Main("gusts", node.Gusts) }
