package controller

import (
	"errors"
	"fmt"
	"slices"

	"drinc/internal/signals"
	"drinc/params"
)

// Reference sends the loop to a wanted y, in published units. A refusal leaves the
// setpoint as it was.
func (c *Core) Reference(wanted []float64) error {
	err := c.follow(wanted)
	if c.refusal = ""; err != nil {
		c.refusal = "a reference was refused: " + err.Error()
	}
	return err
}

func (c *Core) follow(wanted []float64) error {
	if c.config.NoModel {
		return params.ErrNoModel
	}
	if len(wanted) != len(c.y) {
		return fmt.Errorf("it has %d numbers, but must have %d, one for each measurement", len(wanted), len(c.y))
	}
	if !plausible(wanted) {
		return errors.New("it holds a NaN, an infinity or a number too large to be meant")
	}
	y := make([]float64, len(wanted))
	for i, s := range c.config.Measurements {
		switch y[i] = wanted[i] - s.OperatingPoint; {
		case s.Wrap && c.turnsFreely(i):
			y[i] = signals.Wrap(y[i], c.blend.target.y[i]) // the short way round
		case s.Wrap:
			y[i] = signals.Wrap(y[i], 0)
		}
	}
	if !c.moveSetpoint(y) {
		return fmt.Errorf("no equilibrium of the plant has y = %v", wanted)
	}
	return nil
}

// turnsFreely reports whether the model rests at any value of an angle without a command, as
// with a heading. Otherwise, as with a pendulum, it would take a whole turn for a huge load.
func (c *Core) turnsFreely(channel int) bool {
	y := make([]float64, len(c.y))
	y[channel] = 1
	equilibrium, ok := c.blend.target.solve(y)
	if !ok {
		return false
	}
	whole := quadratic(c.config.Problem.Weights, equilibrium)
	clear(equilibrium[:len(c.x)])
	return quadratic(c.config.Problem.Weights, equilibrium) <= 1e-12*whole
}

func (c *Core) moveSetpoint(y []float64) bool {
	target := c.blend.target
	if slices.Equal(y, target.y) {
		return true
	}
	if !target.move(y) {
		return false
	}
	c.blend.aim()
	copy(c.deviations.Centre, y)
	copy(c.recorder.deviations.Centre, target.equilibrium)
	c.counts.disturb()
	return true
}
