// Package node wires the controller, the designer, the simulator and Gazebo's gusts to ROS 2.
//
// Each node's logic is a state machine without I/O, in a package under internal.
// The goroutine that spins the ROS node owns that machine and feeds it events; all
// that may be slow (checks, solves, the disk, the log) runs on other goroutines.
//
// The wiring needs ROS, and the build tag ros.
package node
