package params

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"drinc/control"
	"drinc/internal/lti"
	"drinc/internal/tracking"
)

// rateShare is what a trajectory may use of a command's max_rate. The rest is for the feedback, whose rate no certificate bounds.
const rateShare = 0.5

// Governed returns what the governor of a design is made for, or that of the start-up LQG for nil. It is for the module's own
// nodes and commands. The trajectory keeps to the limits of both the parameters and the design.
func (c *Config) Governed(d *control.Controller) tracking.Loop {
	loop := tracking.Loop{Plant: lti.Plant(c.Problem.Plant), Weights: c.Problem.Weights, Shares: tracking.DefaultShares}
	if c.Tracking.Move > 0 {
		loop.Reserve, loop.Move = c.Tracking.Reserve, c.Tracking.Move
	}
	for _, r := range c.Tracking.References {
		loop.Chosen = append(loop.Chosen, r.Measurement)
	}
	for _, command := range c.Commands {
		rate := math.Inf(1)
		if command.MaxRate > 0 {
			rate = rateShare * command.MaxRate * loop.Plant.Period
		}
		loop.Rates = append(loop.Rates, rate)
	}
	own := c.Problem.Limits
	if d != nil {
		loop.Plant, loop.Weights, own.Matrix = lti.Plant(d.Plant), d.WidenWeights(loop.Weights), d.Widen(own.Matrix)
		room := d.Room()
		for j, bound := range d.Limits.Bound {
			limit := tracking.Limit{Row: d.Limits.Matrix.RawRowView(j), Bound: bound}
			if room != nil {
				limit.Noise = bound - room[j]
			}
			loop.Limits = append(loop.Limits, limit)
		}
	}
	for j, bound := range own.Bound {
		limit := tracking.Limit{Row: own.Matrix.RawRowView(j), Bound: bound}
		if same := slices.IndexFunc(loop.Limits, func(l tracking.Limit) bool { return floats.EqualApprox(l.Row, limit.Row, 1e-12) }); same >= 0 {
			limit.Row, limit.Noise = loop.Limits[same].Row, loop.Limits[same].Noise
		}
		loop.Limits = append(loop.Limits, limit)
	}
	return loop
}

// StopsShort says where a governor sends some measurements if their references are out of bounds, and else nothing.
func (c *Config) StopsShort(g *tracking.Governor, measurements []int) string {
	limit := g.Obstacle()
	if limit == nil {
		return ""
	}
	n, m, p := c.Problem.Plant.Dims()
	y, places := make([]float64, p), []string(nil)
	g.Target(y)
	for _, i := range measurements {
		places = append(places, fmt.Sprintf("%s = %.4g", c.Measurements[i].Name, math.Round(1e9*(y[i]+c.Measurements[i].OperatingPoint))/1e9+0))
	}
	cause := "tracking.reserve"
	if limit.Noise > c.Tracking.Reserve*limit.Bound {
		cause = fmt.Sprintf("%.3g for the certified noise", limit.Noise)
	}
	return fmt.Sprintf("the reference is out of bounds, so the robot stops short at %s: the limit is %s, less %s",
		strings.Join(places, ", "), lti.SpellLimit(slices.Concat(limit.Row[:n], limit.Row[len(limit.Row)-m:]), limit.Bound, n), cause)
}

// FallsBehind is the warning for a trajectory that the limits held back in most of some steps, and else nothing.
func (c *Config) FallsBehind(lagging, steps int) string {
	if 2*lagging <= steps {
		return ""
	}
	return fmt.Sprintf("the limits held the robot back from its trajectory in %d of %d steps: slow the trajectory down, "+
		"or raise tracking.move_share to use the room of the certified noise", lagging, steps)
}
