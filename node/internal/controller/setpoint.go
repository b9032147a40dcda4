package controller

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"drinc/design"
	"drinc/internal/lti"
)

// A setpoint is the equilibrium that the loop is sent to. The map to it is worked
// out once, since references may come as often as measurements.
//
// An integral state of the model sums y, and never rests while y is not 0. So its
// setpoint sums the wanted y, and the controllers act on the sum of the error.
type setpoint struct {
	y, equilibrium []float64 // the wanted deviation, and its [x; u] with the integrals at 0
	moving         []float64 // the same, with the integrals' own setpoints

	rest, reach *mat.Dense // take a y to the cheapest of the nearest equilibria, and to that one's y
	per         []float64  // makes outputs comparable
	shift       *mat.Dense // takes a change of y to the least change of x that explains it
	value       *mat.Dense // the LQR's cost to go, as a form in x
	settling    int        // the steps until a thousandth of that is left

	integrals []int      // the states that are
	growth    *mat.Dense // takes an [x; u] to what they gain in a step
	scratch   []float64
}

func newSetpoint(problem design.Problem) (*setpoint, error) {
	n, m, p := problem.Plant.Dims()
	s := &setpoint{y: make([]float64, p), equilibrium: make([]float64, n+m), moving: make([]float64, n+m), scratch: make([]float64, n+m)}
	system := lti.Plant(problem.Plant).Undelayed().System(problem.Weights)
	gain, value, err := system.Regulator()
	if err != nil {
		return nil, err
	}
	s.value = value
	all, _, _ := system.Dims()
	s.settling = system.RegulatedSettling(gain)
	if integrals, keep := system.Integrals(); integrals != nil {
		change := lti.Beside(lti.Sub(system.A, lti.Eye(all)), system.B)
		s.integrals, s.growth = integrals, lti.Mul(lti.Sub(lti.Eye(all), keep), change, system.Select(m).T())
		system.A, system.B = lti.Mul(keep, system.A), lti.Mul(keep, system.B)
		if gain, _, err = system.Regulator(); err != nil {
			return nil, err
		}
	}
	rest, per, err := system.RestMap(gain)
	if err != nil {
		return nil, err
	}
	s.rest, s.reach, s.per = lti.Mul(system.Select(m), rest), lti.Mul(system.C, lti.Block(rest, 0, 0, all, p)), per
	s.shift, err = leastShift(system, gain)
	return s, err
}

// leastShift inverts C, with each state in units of how far the inputs move it.
func leastShift(system lti.System, gain *mat.Dense) (*mat.Dense, error) {
	_, _, p := system.Dims()
	push := lti.Scaled(nil, system.B, lti.Reciprocals(system.InputUnits()))
	unit := lti.RootDiagonal(lti.Covariance(lti.Add(system.A, lti.Mul(system.B, gain)), lti.Mul(push, push.T())))[:system.Own]
	largest := floats.Max(unit)
	for i := range unit {
		unit[i] = max(unit[i], 1e-6*largest) // no input moves it, but it may be displaced
	}
	c := lti.Scaled(nil, lti.Block(system.C, 0, 0, p, system.Own), unit)
	per := lti.Reciprocals(lti.RootDiagonal(lti.Mul(c, c.T())))
	var svd mat.SVD
	if !svd.Factorize(lti.Scaled(per, c, nil), mat.SVDThin) {
		return nil, errors.New("plant.C cannot be inverted to start from a measurement")
	}
	shift := mat.NewDense(system.Own, p, nil)
	if rank := svd.Rank(1e-6); rank > 0 {
		svd.SolveTo(shift, lti.Scaled(per, lti.Eye(p), nil), rank)
	}
	return lti.Scaled(unit, shift, nil), nil
}

// nearest sets equilibrium to the one nearest to y, and reached to its own y.
func (s *setpoint) nearest(equilibrium, reached, y []float64) {
	for i := range equilibrium {
		equilibrium[i] = floats.Dot(s.rest.RawRowView(i), y)
	}
	for i := range reached {
		reached[i] = floats.Dot(s.reach.RawRowView(i), y)
	}
}

// displace moves the x of an equilibrium from its own y to the given one, such as that
// of a tilted pole. What no output shows, such as the pole's rate, stays at rest.
func (s *setpoint) displace(equilibrium, reached, y []float64) {
	n, _ := s.shift.Dims()
	for i := range n {
		equilibrium[i] += floats.Dot(s.shift.RawRowView(i), y) - floats.Dot(s.shift.RawRowView(i), reached)
	}
}

// solve returns the equilibrium that gives y, if there is one.
func (s *setpoint) solve(y []float64) (equilibrium []float64, ok bool) {
	equilibrium, reached := make([]float64, len(s.equilibrium)), make([]float64, len(y))
	s.nearest(equilibrium, reached, y)
	var size float64
	for i := range y {
		size = max(size, math.Abs(s.per[i]*y[i]))
	}
	for i := range y {
		if miss := math.Abs(reached[i] - y[i]); !(miss*s.per[i] <= 1e-6*size) || s.per[i] == 0 && miss != 0 {
			return nil, false
		}
	}
	return equilibrium, true
}

// move sets the wanted deviation, unless no equilibrium gives it.
func (s *setpoint) move(y []float64) bool {
	equilibrium, ok := s.solve(y)
	if !ok {
		return false
	}
	copy(s.scratch, equilibrium)
	for _, i := range s.integrals {
		s.scratch[i] += s.sum(i)
	}
	copy(s.moving, s.scratch)
	s.y, s.equilibrium = y, equilibrium
	return true
}

// sum returns the setpoint of an integral state.
func (s *setpoint) sum(state int) float64 { return s.moving[state] - s.equilibrium[state] }

// dropSums takes the integrals in z from their setpoints.
func (s *setpoint) dropSums(z []float64) {
	for _, i := range s.integrals {
		z[i] -= s.sum(i)
	}
}

func (s *setpoint) clearIntegrals() { copy(s.moving, s.equilibrium) }

// advanceIntegrals ends a step, and reports whether the setpoint has moved. After a clamped
// command the setpoint gains what the integrals themselves do, so that they do not wind up.
func (s *setpoint) advanceIntegrals(x, u []float64, clamped bool) bool {
	if copy(s.scratch, s.moving); clamped {
		copy(s.scratch[copy(s.scratch, x):], u)
	}
	for _, i := range s.integrals {
		s.moving[i] += floats.Dot(s.growth.RawRowView(i), s.scratch)
	}
	return s.integrals != nil
}
