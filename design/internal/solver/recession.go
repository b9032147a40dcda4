package solver

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"drinc/design/internal/bound"
	"drinc/design/internal/support"
	"drinc/internal/dense"
)

// A recession is a direction of the offset that lowers the excess over some limits and raises none, as
// where a signal is limited on one side only. Such limits cannot add to the least CVaR bound, but they
// can keep it from being attained: as σ falls to 0 the offset must grow like 1/σ, along a curved
// valley that Newton's method cannot follow. So the bound is minimised without them.
type recession struct {
	// direction has unit length, and rates holds its effect on each limit that it lowers, or 0.
	direction, rates []float64
}

// recession returns a direction that lowers as many limits as any does.
func (p *Programme) recession() recession {
	offsets, sizes := p.offsetUnknowns(), p.Limits.sizes()
	slopes := dense.New(len(sizes), len(offsets))
	var rows []support.Row
	for j, size := range sizes {
		row := support.Row{Value: slopes.Row(j)}
		for k, unknown := range offsets {
			row.Index, row.Value[k] = append(row.Index, k), p.Limits.Offset.Basis.Row(j)[unknown]
		}
		if length := floats.Norm(row.Value, 2); length > 1e-12*size {
			floats.Scale(1/length, row.Value)
			rows = append(rows, row)
		}
	}
	infinite := func(sign int) []float64 { return slices.Repeat([]float64{math.Inf(sign)}, len(offsets)) }
	cone := support.New(infinite(-1), infinite(1), rows).NewProjector()

	// If any direction in the cone lowers a limit, the projection of that limit's steepest descent does.
	r := recession{make([]float64, p.unknowns()), make([]float64, len(sizes))}
	descent, projected := make([]float64, len(offsets)), make([]float64, len(offsets))
	for _, row := range rows {
		if cone.Project(projected, floats.ScaleTo(descent, -1, row.Value)); !cone.Failed && floats.Norm(projected, 2) > 1e-6 {
			for k, unknown := range offsets {
				r.direction[unknown] += projected[k]
			}
		}
	}
	if length := floats.Norm(r.direction, 2); length > 0 {
		floats.Scale(1/length, r.direction)
	}
	for j, size := range sizes {
		if rate := floats.Dot(p.Limits.Offset.Basis.Row(j), r.direction); rate < -1e-6*size {
			r.rates[j] = rate
		}
	}
	return r
}

// offsetUnknowns lists the unknowns that change the limits' constant terms, but not their slopes or the margin.
func (p *Programme) offsetUnknowns() (unknowns []int) {
	uses := func(a Affine, unknown int) bool {
		for i := range a.Basis.Rows {
			if a.Basis.Row(i)[unknown] != 0 {
				return true
			}
		}
		return false
	}
	for unknown := range p.unknowns() {
		if uses(p.Limits.Offset, unknown) && !uses(p.Limits.Columns, unknown) && !uses(p.Margin, unknown) {
			unknowns = append(unknowns, unknown)
		}
	}
	return unknowns
}

// sizes returns how strongly each output depends on a window, over all θ of unit length.
func (o Outputs) sizes() []float64 {
	sizes := make([]float64, o.count())
	for row, base := range o.Columns.Base {
		j := row % len(sizes)
		sizes[j] = math.Hypot(sizes[j], math.Hypot(base, floats.Norm(o.Columns.Basis.Row(row), 2)))
	}
	return sizes
}

// unaffected marks the limits that the direction does not lower.
func (r recession) unaffected() []bool {
	marks := make([]bool, len(r.rates))
	for j, rate := range r.rates {
		marks[j] = rate == 0
	}
	return marks
}

// recede moves x along the direction until the CVaR bound of all limits, at x's σ, is below the target.
// That of the unaffected limits must be so already.
func (s *Solver) recede(x []float64, r recession, radius, target float64) error {
	risk, sigma := s.riskAt(x, radius), x[len(x)+riskMultiplier]
	excess, _ := risk.Excess(sigma)
	shift := make([]float64, len(r.rates))
	for distance, step := 0.0, 1e-3*s.Reach; !math.IsInf(step, 0); distance, step = distance+step, 1.5*step {
		if cvar, _ := bound.Tail(excess, s.Risk); sigma*risk.Radius/s.Risk+cvar < target {
			floats.AddScaled(x, distance, r.direction)
			return nil
		}
		excess.AddToRows(floats.ScaleTo(shift, step, r.rates))
	}
	return fmt.Errorf("%w: no offset makes room for the limits on one side", ErrStalled)
}
