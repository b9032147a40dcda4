package controller

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"drinc/design"
)

// compare notes how the problem that d is certified for differs from the node's own.
// Such a design is still stable and may run, but its certificate answers another question.
func (d *Design) compare(problem *design.Problem) {
	own := problem.Limits
	d.mismatch, d.tightening = "", 0
	for j, bound := range own.Bound {
		row := own.Matrix.RawRowView(j)
		certified := d.boundOn(row)
		if math.IsInf(certified, 1) {
			d.mismatch = "the design was made without the limit " + nameLimit(problem, j)
			return
		}
		if certified-bound <= d.tightening {
			continue
		}
		d.tightening = certified - bound
		if _, holds := d.limitsAt(nil); !holds {
			d.mismatch = "the design was made for a wider limit than " + nameLimit(problem, j)
			return
		}
	}
	switch {
	case len(own.Bound) > 0 && d.Limits.Risk > own.Risk*(1+1e-9):
		d.mismatch = fmt.Sprintf("the design was made for a risk of %g, but limits.risk is %g", d.Limits.Risk, own.Risk)
	case !alike(mat.DenseCopyOf(d.Weights).RawMatrix().Data, mat.DenseCopyOf(d.model.problem.Weights).RawMatrix().Data):
		d.mismatch = "the design was made for other cost.weights"
	}
}

// boundOn returns the design's own limit on a row over [x; u], or +Inf.
func (d *Design) boundOn(row []float64) float64 {
	least := math.Inf(1)
	for j, bound := range d.Limits.Bound {
		if alike(d.model.limits.Matrix.RawRowView(j), row) {
			least = min(least, bound)
		}
	}
	return least
}

// limitsAt is CVaRBoundAt for the node's own limits.
func (d *Design) limitsAt(equilibrium []float64) (bound float64, holds bool) {
	bound, holds = d.CVaRBoundAt(equilibrium)
	bound += d.tightening
	return bound, holds && bound <= d.Limits.Tolerance()
}

func alike(a, b []float64) bool {
	return slices.EqualFunc(a, b, func(x, y float64) bool { return math.Abs(x-y) <= 1e-9*math.Abs(x) })
}

// nameLimit writes a limit as a user would, in deviations from the operating point.
func nameLimit(problem *design.Problem, j int) string {
	n, _, _ := problem.Plant.Dims()
	row, bound := problem.Limits.Matrix.RawRowView(j), problem.Limits.Bound[j]
	if floats.Count(func(v float64) bool { return v != 0 }, row) != 1 {
		return fmt.Sprintf("%.4g·[x; u] ≤ %.4g", row, bound)
	}
	i := slices.IndexFunc(row, func(v float64) bool { return v != 0 })
	name, relation := fmt.Sprint("x", i+1), "≤"
	if i >= n {
		name = fmt.Sprint("u", i-n+1)
	}
	if row[i] < 0 {
		relation = "≥"
	}
	return fmt.Sprintf("%s %s %.4g", name, relation, bound/row[i])
}
