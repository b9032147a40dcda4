package solver

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"drinc/internal/dense"
)

// model is the quadratic model of f + μB: the gradients of f and of B, and the upper triangle of the Hessian.
type model struct {
	objective, barrier []float64
	hessian            dense.Matrix
}

func newModel(unknowns int) *model {
	return &model{make([]float64, unknowns), make([]float64, unknowns), dense.New(unknowns, unknowns)}
}

func (m *model) reset() {
	clear(m.objective)
	clear(m.barrier)
	clear(m.hessian.Data)
}

// addCross adds alpha·v to the Hessian's column of an unknown counted from the end, in the rows of θ.
func (m *model) addCross(unknown int, alpha float64, v []float64) {
	for i, entry := range v[:len(v)-extra] {
		m.hessian.Row(i)[len(v)+unknown] += alpha * entry
	}
}

// addDiagonal adds to the Hessian's diagonal at an unknown counted from the end.
func (m *model) addDiagonal(unknown int, value float64) {
	at := m.hessian.Rows + unknown
	m.hessian.Row(at)[at] += value
}

// workspace holds the models that a pass over windows sums into, one for each goroutine.
type workspace struct {
	unknowns int
	spare    [dense.MaxShards]*model
}

// sum runs body on parts of 0…count−1 at once, and adds what they make to total.
func (w *workspace) sum(total *model, shards, count int, body func(shard int, part *model, low, high int)) {
	dense.Split(shards, count, func(shard, low, high int) {
		if shard == 0 {
			body(shard, total, low, high)
			return
		}
		if w.spare[shard] == nil {
			w.spare[shard] = newModel(w.unknowns)
		}
		w.spare[shard].reset()
		body(shard, w.spare[shard], low, high)
	})
	for _, part := range w.spare[1:shards] {
		floats.Add(total.objective, part.objective)
		floats.Add(total.barrier, part.barrier)
		floats.Add(total.hessian.Data, part.hessian.Data)
	}
}

// newton solves with a model's Hessian, scaled to a unit diagonal.
type newton struct {
	factor dense.Matrix
	scale  []float64
}

// factorise reports whether the Hessian is positive definite, after a shift as small as rounding needs.
func (n *newton) factorise(hessian dense.Matrix) bool {
	if n.scale == nil {
		n.factor, n.scale = dense.New(hessian.Rows, hessian.Rows), make([]float64, hessian.Rows)
	}
	for i := range n.scale {
		if n.scale[i] = 0; hessian.Row(i)[i] > 0 { // an unknown that no term uses stays where it is
			n.scale[i] = 1 / math.Sqrt(hessian.Row(i)[i])
		}
	}
	for shift := 1e-15; shift < 1; shift *= 30 {
		for i, scale := range n.scale {
			row := n.factor.Row(i)[i:]
			floats.MulTo(row, hessian.Row(i)[i:], n.scale[i:])
			floats.Scale(scale, row)
			row[0] = 1 + shift
		}
		if n.factor.Cholesky() {
			return true
		}
	}
	return false
}

// step returns the Newton step for f + μB, and its decrement: the step's squared length in the Hessian.
func (n *newton) step(m *model, mu float64) (step []float64, decrement float64) {
	gradient := floats.AddScaledTo(make([]float64, len(n.scale)), m.objective, mu, m.barrier)
	step = n.solve(gradient)
	floats.Scale(-1, step)
	return step, -floats.Dot(gradient, step)
}

// solve returns the inverse Hessian times v.
func (n *newton) solve(v []float64) []float64 {
	x := floats.MulTo(make([]float64, len(v)), v, n.scale)
	n.factor.Solve(x)
	floats.Mul(x, n.scale)
	return x
}
