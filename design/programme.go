package design

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"drinc/design/internal/achievable"
	"drinc/design/internal/solver"
	"drinc/internal/dense"
	"drinc/internal/lti"
	"drinc/internal/margin"
)

// programme is a frame with its unknowns θ: those of the achievable maps, then those of the offset.
type programme struct {
	*frame
	family *achievable.Family
	// equilibria has a column for each unknown of the offset. It is nil without one.
	equilibria *mat.Dense
	reduced    solver.Programme
}

func newProgramme(f *frame, family *achievable.Family, withMargin bool) (*programme, error) {
	n, m, _ := f.system.Dims()
	p := &programme{frame: f, family: family}
	// The offset's unknowns are sized like the others, which multiply noise.
	level := cmp.Or(math.Sqrt(f.meanSquare()), 1)
	size := family.Size()
	if f.Offset {
		equilibria, err := f.system.Equilibria(family.Loop().Gain)
		if err != nil {
			return nil, fmt.Errorf("the plant's equilibria cannot be computed: %w", err)
		}
		equilibria.Scale(level, equilibria)
		p.equilibria, size = equilibria, size+m
	}
	start, unknowns := p.loopAt(make([]float64, size)), solver.Unknowns(size)
	p.reduced = solver.Programme{
		Windows: f.scaled, Support: f.support, Cost: p.outputs(f.costRows, start, unknowns),
		Regularization: f.Regularization, Risk: f.Limits.Risk, Inputs: m,
	}
	p.reduced.Reach = 3 * cmp.Or(floats.Norm(p.reduced.Cost.Columns.Base, 2), 1)
	if f.limitRows != nil {
		p.reduced.Limits = p.outputs(f.limitRows, start, unknowns)
		floats.Sub(p.reduced.Limits.Offset.Base, f.Limits.Bound)
	}
	if withMargin {
		unit := f.system.InputUnits()
		inputs := lti.Scaled(unit, lti.Block(lti.Eye(n+m), n, 0, m, n+m), nil)
		pushes := lti.Above(lti.Scaled(nil, f.system.B, lti.Reciprocals(unit)), mat.NewDense(f.channels()-f.system.Own, m, nil))
		p.reduced.Margin.Basis = family.Basis(inputs, pushes, unknowns)
		for _, tap := range margin.Taps(f.system, start.phi) {
			p.reduced.Margin.Base = append(p.reduced.Margin.Base, dense.From(tap.T()).Data...)
		}
	}
	return p, nil
}

// meanSquare returns that of an entry of the scaled windows.
func (f *frame) meanSquare() float64 {
	return floats.Dot(f.scaled.Data, f.scaled.Data) / float64(len(f.scaled.Data))
}

// outputs returns rows·[x; u] as a function of θ and of a window.
func (p *programme) outputs(rows *mat.Dense, start closedLoop, unknowns int) solver.Outputs {
	columns, offset := p.through(rows, start)
	result := solver.Outputs{
		Columns: solver.Affine{Base: columns.Data, Basis: p.family.Basis(rows, p.noiseColumns, unknowns)},
		Offset:  solver.Affine{Base: offset, Basis: dense.New(len(offset), unknowns)},
	}
	if p.equilibria != nil {
		result.Offset.Basis.Columns(p.family.Size(), unknowns).Gonum().Copy(lti.Mul(rows, p.equilibria))
	}
	return result
}

func (p *programme) loopAt(theta []float64) closedLoop {
	n, m, _ := p.system.Dims()
	loop := closedLoop{phi: p.family.Map(theta[:p.family.Size()]), offset: make([]float64, n+m)}
	if p.equilibria != nil {
		dense.From(p.equilibria).AddMulVec(loop.offset, theta[p.family.Size():][:m])
	}
	return loop
}
