package lti

import "gonum.org/v1/gonum/mat"

// RegulatedSettling returns the steps until a thousandth is left of what a push at each input costs. gain is the Regulator's.
func (s System) RegulatedSettling(gain *mat.Dense) int {
	n, m, _ := s.Dims()
	return StateSpace{
		A: Add(s.A, Mul(s.B, gain)), B: Scaled(nil, s.B, Reciprocals(s.InputUnits())),
		C: Scaled(RootDiagonal(s.Weights), Above(Eye(n), gain), nil), D: mat.NewDense(n+m, m, nil),
	}.SettlingTime(1e-3, 1<<20)
}
