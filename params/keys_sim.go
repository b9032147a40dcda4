package params

// Simulator holds the parameters of the simulated plant.
type Simulator struct {
	// Seed makes the noise repeatable.
	Seed int
}

func simulatorKeys() []Key {
	return []Key{{
		Name: "simulator.seed", Default: int64(1), within: nonNegative,
		Description: "The seed of the simulated noise.",
		field:       func(c *Config) any { return &c.Simulator.Seed },
	}}
}

func (c *Config) finishSimulator() error { return nil }
