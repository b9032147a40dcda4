package msgs

// ResetService, a std_srvs/srv/Trigger, puts the simulator's plant back at rest.
const ResetService = "simulator/reset"
