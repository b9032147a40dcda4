// Package tracking turns wanted values of the measurements into a trajectory of the model that keeps the limits.
//
// Every controller has the form u = F x̂ + Q e, and on the model its innovation e does not depend on u. So if
// u_m − F x_m is added to its command, the loop moves about the trajectory [x_m; u_m] just as it does about rest.
//
// A Governor makes that trajectory. It is an extended command governor, after Gilbert and Ong, "Constrained linear
// systems with hard constraints and disturbances: an extended command governor with large domain of attraction". Its
// plan is an input to the model's LQR loop, written in a few functions of time (basis.go) that a shift by one step maps
// onto themselves and that end at rest. The model has no noise, so the last step's plan is always a safe one to go on with.
//
// The LQ cost of a plan is its squared distance to the best unconstrained one, which is linear in the present
// and the coming references (preview.go). So a step is one projection (project.go) on the limits (limits.go).
// A Law holds all that can be worked out beforehand, and the exported C runs the same tables.
package tracking
