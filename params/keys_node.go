package params

// Controller holds the controller node's own parameters.
type Controller struct {
	// File names a controller file to start with, or is empty.
	File string
	// Timeout is the seconds without a usable measurement before the safe command.
	Timeout float64
}

// Storage says where records and controllers are kept.
type Storage struct {
	// Directory is empty for the default, under the ROS home.
	Directory string
}

func nodeKeys() []Key {
	return []Key{{
		Name: "controller.file", Default: "",
		Description: "A controller file to start with, in place of the stored design or LQG.",
		field:       func(c *Config) any { return &c.Controller.File },
	}, {
		Name: "controller.timeout", Default: auto, within: positive,
		Description: "Seconds without a usable measurement before the safe command. Auto is 5 periods.",
		field:       func(c *Config) any { return &c.Controller.Timeout },
	}, {
		Name: "storage.directory", Default: "",
		Description: "The folder for records and controllers. Left empty, it is under the ROS home, one per namespace.",
		field:       func(c *Config) any { return &c.Storage.Directory },
	}, {
		Name: "use_sim_time", Default: false,
		Description: "Take the time from /clock.",
		field:       func(c *Config) any { return &c.UseSimTime },
	}}
}

func (c *Config) finishNode() error {
	if c.Controller.Timeout == 0 {
		c.Controller.Timeout = 5 * c.Problem.Plant.Period
	}
	return nil
}
