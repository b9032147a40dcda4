package msgs

import "time"

// DesignerStatus is drinc/msg/DesignerStatus: the record, and what is done with it.
type DesignerStatus struct {
	Stamp time.Duration

	Recording             bool
	Steps, Runs, Capacity uint64
	Seconds               float64

	Solving          bool
	Progress, Result string
	Designs          uint64

	NoiseDistance, Radius, CostRatio float64
	Drifted                          bool

	StorageError string

	Tuning, RobotChanged, ProbingNeeded string
}

// NotGiven leaves a DesignRequest's Radius or DiskMargin to the designer's
// parameters. Zero cannot do so, as it is a valid choice for both.
const NotGiven = -1.0

// DesignRequest is the request of drinc/srv/Design. Start from NewDesignRequest:
// the zero value asks for radius 0 and no margin.
type DesignRequest struct {
	Radius     float64
	Risk       float64
	Horizon    uint32
	DiskMargin float64

	Since, Until, Last float64
	Exclude            []float64

	DryRun, Brief bool
}

// NewDesignRequest returns the request that ROS calls empty, which designs from
// the whole record with the designer's parameters and loads the result.
func NewDesignRequest() *DesignRequest {
	return &DesignRequest{Radius: NotGiven, DiskMargin: NotGiven}
}

// DesignResponse is the response of drinc/srv/Design.
type DesignResponse struct {
	Success         bool
	Message, Status string
	Controller      Controller
	Loaded          bool
	Shortfall       float64
	Warnings        []string
	Seconds         float64
}
