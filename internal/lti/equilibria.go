package lti

import "gonum.org/v1/gonum/mat"

// Equilibria returns as columns a basis of the [x; u] with x = Ax + Bu, each of
// unit stage cost and orthogonal in it. gain is the Regulator's.
func (s System) Equilibria(gain *mat.Dense) (*mat.Dense, error) {
	n, m, _ := s.Dims()
	// A stable loop settles at one equilibrium for each constant added to u, and so reaches them all.
	closed := Add(s.A, Mul(s.B, gain))
	unit := balancedUnits(closed, Mul(s.B, s.B.T()), Block(mat.DenseCopyOf(s.Weights), 0, 0, n, n))
	per := Reciprocals(unit)
	x, err := Solve(Sub(Eye(n), Scaled(per, closed, unit)), Scaled(per, s.B, nil))
	if err != nil {
		return nil, err
	}
	x = Scaled(unit, x, nil)
	basis := Above(x, Add(Mul(gain, x), Eye(m)))
	w, err := Whitener(Mul(basis.T(), s.Weights, basis))
	if err != nil {
		return nil, err
	}
	return Mul(basis, w), nil
}

// RestMap returns the matrix that takes a wanted y to the cheapest [x; u] among
// the equilibria nearest to it. Nearness is measured after multiplying each output
// by per, so that it counts in units of how far the inputs move it.
func (s System) RestMap(gain *mat.Dense) (rest *mat.Dense, per []float64, err error) {
	n, m, p := s.Dims()
	basis, err := s.Equilibria(gain)
	if err != nil {
		return nil, nil, err
	}
	push := Scaled(nil, s.B, Reciprocals(s.InputUnits()))
	moved := Covariance(Add(s.A, Mul(s.B, gain)), Mul(push, push.T()))
	per = Reciprocals(RootDiagonal(Mul(s.C, moved, s.C.T())))
	outputs := Scaled(per, Mul(s.C, Block(basis, 0, 0, n, m)), nil)
	var svd mat.SVD
	if !Finite(outputs) || !svd.Factorize(outputs, mat.SVDThin) {
		return nil, nil, errSingular
	}
	rank := 0
	for _, value := range svd.Values(nil) {
		if value > 1e-9 {
			rank++
		}
	}
	mix := mat.NewDense(m, p, nil)
	if rank > 0 {
		svd.SolveTo(mix, Scaled(per, Eye(p), nil), rank)
	}
	return Mul(basis, mix), per, nil
}
