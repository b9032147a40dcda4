package controller

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"drinc/design"
	"drinc/internal/lti"
	"drinc/internal/signals"
)

// A setpoint is the equilibrium that the loop is sent to. The map to it is worked
// out once, since references may come as often as measurements.
type setpoint struct {
	y, equilibrium []float64 // the wanted deviation, and its [x; u]

	c, rest *mat.Dense // rest takes a y to the cheapest of the nearest equilibria
	per     []float64  // makes outputs comparable
	value   *mat.Dense // the LQR's cost to go, as a form in x
}

func newSetpoint(problem design.Problem) (*setpoint, error) {
	plant := problem.Plant
	system := lti.Plant(plant).Undelayed().System(problem.Weights)
	gain, value, err := system.Regulator()
	if err != nil {
		return nil, err
	}
	n, m, p := plant.Dims()
	s := &setpoint{y: make([]float64, p), equilibrium: make([]float64, n+m), c: plant.C, value: value}
	s.rest, s.per, err = system.RestMap(gain)
	return s, err
}

// nearest sets equilibrium to the one nearest to y, and reached to its own y.
func (s *setpoint) nearest(equilibrium, reached, y []float64) {
	for i := range equilibrium {
		equilibrium[i] = floats.Dot(s.rest.RawRowView(i), y)
	}
	for i := range reached {
		row := s.c.RawRowView(i)
		reached[i] = floats.Dot(row, equilibrium[:len(row)])
	}
}

// move sets the wanted deviation, unless no equilibrium gives it.
func (s *setpoint) move(y []float64) (ok bool) {
	equilibrium, reached := make([]float64, len(s.equilibrium)), make([]float64, len(y))
	s.nearest(equilibrium, reached, y)
	var size float64
	for i := range y {
		size = max(size, math.Abs(s.per[i]*y[i]))
	}
	for i := range y {
		if miss := math.Abs(reached[i] - y[i]); !(miss*s.per[i] <= 1e-6*size) || s.per[i] == 0 && miss != 0 {
			return false
		}
	}
	s.y, s.equilibrium = y, equilibrium
	return true
}

// Reference sends the loop to a wanted y, in published units. A refusal leaves the
// setpoint as it was.
func (c *Core) Reference(wanted []float64) error {
	err := c.moveSetpoint(wanted)
	if c.refusal = ""; err != nil {
		c.refusal = "a reference was refused: " + err.Error()
	}
	return err
}

func (c *Core) moveSetpoint(wanted []float64) error {
	if len(wanted) != len(c.y) {
		return fmt.Errorf("it has %d numbers, but must have %d, one for each measurement", len(wanted), len(c.y))
	}
	if !plausible(wanted) {
		return errors.New("it holds a NaN, an infinity or a number too large to be meant")
	}
	y := make([]float64, len(wanted))
	for i, s := range c.config.Measurements {
		if y[i] = wanted[i] - s.OperatingPoint; s.Wrap {
			y[i] = signals.Wrap(y[i], c.known[i].value) // the short way round
		}
	}
	target := c.blend.target
	if slices.Equal(y, target.y) {
		return nil
	}
	if !target.move(y) {
		return fmt.Errorf("no equilibrium of the plant has y = %v", wanted)
	}
	c.blend.retarget()
	copy(c.deviations.Centre, y)
	copy(c.recorder.deviations.Centre, target.equilibrium)
	c.monitor.fault()
	c.counts.disturb()
	return nil
}
