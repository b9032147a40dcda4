package msgs

// LoadRequest is the request of drinc/srv/Load. Set one of its fields.
type LoadRequest struct {
	Controller Controller
	JSON       string
}

// LoadResponse is the response of drinc/srv/Load.
type LoadResponse struct {
	Success bool
	Message string
	ID      string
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

	DryRun bool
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

// TriggerRequest is the request of std_srvs/srv/Trigger.
type TriggerRequest struct{}

// TriggerResponse is the response of std_srvs/srv/Trigger.
type TriggerResponse struct {
	Success bool
	Message string
}
