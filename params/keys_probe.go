package params

import (
	"cmp"
	"math"

	"drinc/internal/lti"
	"drinc/internal/probe"
)

func probeKeys() []Key {
	return []Key{{
		Name: "probe.response", Default: 1.5, within: between(0.01, 100), Dynamic: true,
		Description: "The motion that a probe aims to cause, over the robot's ordinary motion. A robot that falls without control gets half of it.",
		field:       func(c *Config) any { return &c.probe.Response },
	}, {
		Name: "probe.share", Default: 0.5, within: interval{low: 0, high: 1, openLow: true}, Dynamic: true,
		Description: "The most that a probe uses of the room to each limit, and of each command's range and max_rate.",
		field:       func(c *Config) any { return &c.probe.Share },
	}, {
		Name: "probe.hold", Default: auto, within: positive, Dynamic: true,
		Description: "The mean seconds for which a probe holds its signs. Auto is 0.1 s, unless the loop is far slower or faster.",
		field:       func(c *Config) any { return &c.probe.Hold },
	}, {
		Name: "probe.seed", Default: int64(1), within: nonNegative, Dynamic: true,
		Description: "The seed of a probe's signs.",
		field:       func(c *Config) any { return &c.probe.Seed },
	}}
}

// NewProbe returns a probe for this robot, for the module's own nodes and commands.
func (c *Config) NewProbe() (*probe.Probe, error) {
	problem := c.Problem
	loop := probe.Loop{Plant: lti.Plant(problem.Plant), Weights: problem.Weights, Limits: problem.Limits.Matrix, Bounds: problem.Limits.Bound}
	for _, command := range c.Commands {
		loop.Rates = append(loop.Rates, cmp.Or(command.MaxRate, math.Inf(1)))
	}
	for _, measurement := range c.Measurements {
		loop.Measurements = append(loop.Measurements, measurement.Name)
	}
	if problem.Guess != nil {
		loop.Noise = problem.Guess[len(problem.Guess)-len(c.Measurements):]
	}
	return probe.New(loop, c.probe)
}
