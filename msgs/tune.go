package msgs

// The action that tunes a robot: its ROS type, and its name relative to the nodes' namespace.
const (
	TuneType   = "drinc/action/Tune"
	TuneAction = "designer/tune"
)

// TuneGoal is the goal of drinc/action/Tune. The zero value probes, designs and
// loads, with the designer's parameters.
type TuneGoal struct {
	MaxSeconds        float64
	NoProbing, DryRun bool
}

// Values of TuneFeedback.Phase.
const (
	PhaseRecording = "recording"
	PhaseProbing   = "probing"
	PhaseDesigning = "designing"
	PhaseTrial     = "trial"
)

// TuneFeedback is the feedback of drinc/action/Tune.
type TuneFeedback struct {
	Phase, Message string
	Seconds        float64
}

// Values of TuneResult.Status. A design that fails gives the solver's status instead.
const (
	TuneTuned        = "tuned"
	TuneLoaded       = "loaded"
	TuneDesigned     = "designed"
	TuneBackedOut    = "backed_out"
	TuneNotLoaded    = "not_loaded"
	TuneProbeStopped = "probe_stopped"
	TuneNoController = "no_controller"
	TuneInterrupted  = "interrupted"
)

// TuneResult is the result of drinc/action/Tune.
type TuneResult struct {
	Success             bool
	Status, Message, ID string
	Findings, Warnings  []string

	CostBound, CostBefore, CostAfter float64
	ProbedSeconds                    float64
}
