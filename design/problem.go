package design

import (
	"time"

	"gonum.org/v1/gonum/mat"

	"drinc/control"
)

// Sizes past these, and those of package control, are refused before anything is allocated for them.
const (
	MaxWindows     = 200_000 // windows at a given stride
	MaxFreedom     = 8_000   // m·p·(T+1), about the number of unknowns
	MaxMemory      = 4 << 30 // bytes that a design may need
	MaxSupportRows = 4_096   // rows of a support's matrix
)

// Problem is all that a design depends on. Everything is in the plant's own
// states, as deviations from its operating point.
type Problem struct {
	Plant control.Plant
	// Weights is D in the stage cost [x;u]ᵀD[x;u].
	Weights *mat.SymDense
	Limits  control.Limits
	// Support is used only by a design with a horizon, and not for a record without states, whose residuals do not keep to it.
	Support control.Support
	Record  Record

	// Scale is the unit of distance of each channel of [w; v], with 0 for a
	// channel without noise. Nil takes each channel's rms in the record.
	Scale []float64
	// Guess holds the standard deviations of [w; v] for the start-up LQG and the
	// observer. Nil takes Scale or, if that is nil too, ones.
	Guess []float64
	// Horizon is T, the steps after which the loop has forgotten a disturbance.
	// Zero designs without one, unless a bounded support makes a short one better.
	Horizon int
	// Stride is the number of steps between the windows of a design with a horizon. Zero takes every step.
	Stride int
	// Radius is ε ≥ 0, a squared Wasserstein distance. Nil takes the smallest
	// whose bounds hold on later parts of the record.
	Radius *float64
	// Regularization ≥ 0 weights ‖D^½ΦS‖²_F in the objective.
	Regularization float64
	// Offset lets the design choose an equilibrium to work around.
	Offset bool
	// Integrate lists the outputs that must have no steady error, under the start-up LQG and under the design.
	Integrate []int
	// DiskMargin is the α to guarantee, from 0 (none) to below 2. Nil takes the
	// start-up LQG's own, at most 0.4.
	DiskMargin *float64
	// ExactModel says that the plant is to be taken as exact, as it always is with a horizon. Otherwise it is
	// fitted to a record that was probed, and the design allows for the error that remains.
	ExactModel bool
	// Assumed is that error where the record was not probed.
	Assumed AssumedError
	// Earlier, if not nil, is a design for the same robot. What probing showed
	// then is used now, unless this record is probed too or contradicts it.
	Earlier *control.Controller
	// CommandNames, which may be nil, are for the sentences about a fit.
	CommandNames []string

	// given is the user's problem if Plant is a fitted one.
	given *Problem
}

// AssumedError says how far the robot may be from its model. The zero value stands for what real motors do.
type AssumedError struct {
	// Gain is nil, or the least and the largest factor on the commands.
	Gain []float64
	// Late, if not nil, is the longest further lag or delay of the commands, in seconds.
	Late *float64
	// Resonance, if not 0, is the lowest frequency of a mode that the model lacks, in hertz.
	Resonance float64
}

// Settings say how to solve. The zero value is ready to use.
type Settings struct {
	// TimeLimit ends the solve with OutOfTime. Zero sets no limit.
	TimeLimit time.Duration
	// Progress, if set, is called after each iteration on the goroutine of Solve.
	Progress func(Progress)
}

// Progress is a solve's state after an iteration.
type Progress struct {
	// Stage says in a few words what is being solved.
	Stage string
	// Iterations counts over all stages.
	Iterations int
	// Gap estimates the stage's relative distance to its optimum.
	Gap     float64
	Elapsed time.Duration
}

// Status says how a solve ended.
type Status string

// Only Optimal comes with a controller.
const (
	Optimal      Status = "optimal"           // solved, and verified apart from the optimiser
	Infeasible   Status = "infeasible"        // no design meets the limits or the margin
	NeedsProbing Status = "needs_probing"     // the record contradicts the model, and cannot mend it
	Cancelled    Status = "cancelled"         // the context ended
	OutOfTime    Status = "time_limit"        // the time limit or the context's deadline passed
	Failed       Status = "numerical_failure" // the optimiser stalled, or its answer did not verify
)

// Result is the outcome of Solve.
type Result struct {
	Status Status
	// Message says the outcome in a user's words, with what to do about a failure.
	Message string
	// Controller is nil unless Status is Optimal.
	Controller *control.Controller
	// Infeasibility is nil unless Status is Infeasible.
	Infeasibility *Infeasibility
	// Chosen holds the settings used, whether given or chosen.
	Chosen     Chosen
	Warnings   []string
	Iterations int
	Elapsed    time.Duration
}

// Chosen holds the settings that a Problem may leave open.
type Chosen struct {
	Scale      []float64
	Horizon    int
	Stride     int
	Radius     float64
	DiskMargin float64
	// Windows is how many windows the record gave.
	Windows int
	// Functions is the size of the basis where Horizon is 0, which means that the design has none.
	Functions int
	// Auto lists which were left open: scale, horizon, stride, radius, disk_margin.
	Auto []string
}

// Infeasibility says what stands in the way of a design.
type Infeasibility struct {
	// Shortfall is what every limit's bound must grow by. It is 0 if the margin is the obstacle.
	Shortfall float64
	// Binding lists the limits that cause the shortfall, the weightiest first.
	Binding []Binding
	// LargestRadius is, to 0.1%, the largest radius that meets the limits. It is nil if even 0 does not.
	LargestRadius *float64
	// BestMargin is the largest margin that the horizon allows. It is nil unless the one asked for is beyond it.
	BestMargin *float64
}

// Binding is a limit that causes a shortfall.
type Binding struct {
	// Row indexes the problem's Limits.
	Row int
	// Limit spells the row out, as in "x1 ≤ 5".
	Limit string
	// Share is its part of the worst cases, up to 1.
	Share float64
}

// Verdict is the outcome of Verify.
type Verdict struct {
	// Certificate holds the bounds and the margin, computed anew for the problem's record.
	Certificate control.Certificate
	// LimitsHold says that the CVaR bound is within the limits' Tolerance, or that there are no limits.
	LimitsHold bool
	// MarginHolds says that the margin meets the certificate's RequiredMargin.
	MarginHolds bool
}
