package solver

import (
	"gonum.org/v1/gonum/floats"

	"drinc/design/internal/dense"
)

// normCone is the constraint S = level·I − EEᵀ ≻ 0 on a matrix E with few rows.
// Its barrier is −log det S, whose primal-dual Hessian along (dE, dlevel) is
// 2 tr(Z dE dEᵀ) + tr(Z dS S⁻¹ dS).
type normCone struct {
	slack, inverse, dual dense.Matrix // S, S⁻¹ and Z at the current point
	trial                dense.Matrix
	started              bool
}

// coneScratch is workspace for cones of one size.
type coneScratch struct{ a, b, c dense.Matrix }

func newConeScratch(size int) *coneScratch {
	return &coneScratch{dense.New(size, size), dense.New(size, size), dense.New(size, size)}
}

func newNormCone(size int) normCone {
	all := dense.New(4*size, size)
	part := func(k int) dense.Matrix { return all.Slice(k*size, (k+1)*size) }
	return normCone{slack: part(0), inverse: part(1), dual: part(2), trial: part(3)}
}

// try returns the barrier for EEᵀ = gram.
func (c *normCone) try(level float64, gram dense.Matrix, keep float64, scratch *coneScratch) float64 {
	floats.ScaleTo(c.trial.Data, -1, gram.Data)
	for i := range gram.Rows {
		c.trial.Row(i)[i] += level
	}
	if floats.AddScaledTo(scratch.a.Data, c.trial.Data, -keep, c.slack.Data); !scratch.a.Cholesky() {
		return outside
	}
	if copy(scratch.a.Data, c.trial.Data); !scratch.a.Cholesky() {
		return outside
	}
	return -scratch.a.LogDet()
}

// accept is nextDual for matrices, in the symmetric form of Helmberg, Kojima and Monteiro.
func (c *normCone) accept(m move, scratch *coneScratch) {
	mu := m.mu
	if c.dual.Rows == 1 {
		c.dual.Data[0] = m.nextDual(c.dual.Data[0], c.slack.Data[0], c.trial.Data[0])
		c.slack.Data[0], c.inverse.Data[0] = c.trial.Data[0], 1/c.trial.Data[0]
		return
	}
	if c.started {
		floats.SubTo(scratch.a.Data, c.trial.Data, c.slack.Data)
		multiply(scratch.b, c.dual, scratch.a)
		multiply(scratch.a, scratch.b, c.inverse)
		for i := range c.dual.Rows {
			for j := range c.dual.Cols {
				c.dual.Row(i)[j] = mu*c.inverse.Row(i)[j] - (scratch.a.Row(i)[j]+scratch.a.Row(j)[i])/2
			}
		}
	}
	copy(c.slack.Data, c.trial.Data)
	copy(scratch.a.Data, c.trial.Data)
	scratch.a.Cholesky()
	scratch.a.Invert(c.inverse)

	// Z is drawn towards its central value μS⁻¹ until it is safely definite.
	for attempt := 0; c.started && attempt < 8; attempt++ {
		if floats.AddScaledTo(scratch.a.Data, c.dual.Data, -dualFloor*mu, c.inverse.Data); scratch.a.Cholesky() {
			return
		}
		pull := 1.1 * dualFloor
		if attempt > 0 {
			pull = 0.5
		}
		floats.Scale(1-pull, c.dual.Data)
		floats.AddScaled(c.dual.Data, pull*mu, c.inverse.Data)
	}
	floats.ScaleTo(c.dual.Data, mu, c.inverse.Data)
	c.started = true
}

// addCurvature adds tr(Z dS S⁻¹ dS) to a Hessian. changes has a row for each entry
// of dS, and a column for each unknown; it is overwritten. spare has its shape.
func (c *normCone) addCurvature(hessian, changes, spare dense.Matrix, scratch *coneScratch) {
	// With S = UᵀU and Z = VᵀV the form is ‖V dS U⁻¹‖²_F, which stays definite in rounding.
	size := c.slack.Rows
	copy(scratch.a.Data, c.slack.Data)
	scratch.a.Cholesky()
	if copy(scratch.b.Data, c.dual.Data); !scratch.b.Cholesky() {
		return
	}
	for i := range size {
		clear(scratch.b.Row(i)[:i])
		scratch.a.Whiten(changes.Slice(i*size, (i+1)*size))
	}
	clear(spare.Data)
	dense.AddProduct(spare.Reshape(size), 1, scratch.b, changes.Reshape(size))
	dense.AddUpper(hessian, 1, spare, spare)
}

func multiply(dst, a, b dense.Matrix) {
	clear(dst.Data)
	for i := range a.Rows {
		b.AddMulVecT(dst.Row(i), 1, a.Row(i))
	}
}

func trace(a dense.Matrix) float64 {
	sum := 0.0
	for i := range a.Rows {
		sum += a.Row(i)[i]
	}
	return sum
}
