package control

// ModelError says by how much the robot may differ from the plant of a design. The loop is
// stable over these errors, and the certificate's bounds are the largest among them.
type ModelError struct {
	// Gain is the range of the factor on each command.
	Gain [2]float64 `json:"gain"`
	// Late is the range, in seconds, of a further lag or delay of the commands.
	Late [2]float64 `json:"late"`
	// Probed says that the record tells how every command acts. Otherwise the ranges are assumed.
	Probed bool `json:"probed"`
	// Cost is the part of the cost bound that the errors add.
	Cost float64 `json:"cost"`
	// Findings say in sentences how the robot differs from the given model.
	Findings []string `json:"findings,omitempty"`
}
