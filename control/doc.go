// Package control holds what runs on a robot: the plant model, the start-up
// LQG, the filter of a designed controller, and the controller file.
//
// The plant is x' = Ax + Bu + w, y = Cx + Du + v, with n states, m inputs and p
// outputs, all as deviations from an operating point. A design is a closed-loop
// map [x; u] = Φξ + c, where ξ stacks the last T+1 values of w and then of v,
// oldest first, and the offset c is an equilibrium. A design without a horizon is
// a small state-space filter in Youla form, and its Φ only describes it.
//
// Weights, limits, noise levels and equilibria are always given in the plant's
// own states. Only Φ, c and gains include the states that a delay adds.
//
// Constructors check what they are given. The methods called at each step do
// not, and do not allocate (but see History.Start): their slices must have the
// plant's sizes.
package control

// Sizes past these are refused before anything is allocated for them.
const (
	MaxStates   = 128      // states, with those of a delay
	MaxInputs   = 32       // inputs
	MaxOutputs  = 64       // outputs
	MaxHorizon  = 1000     // T
	MaxOrder    = 1024     // states of the Q of a Youla form
	MaxLimits   = 512      // rows of limits
	MaxFileSize = 64 << 20 // bytes of a controller file
)
