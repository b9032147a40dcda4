package design

import (
	"math"
	"slices"

	"drinc/design/internal/solver"
	"drinc/design/internal/uncertainty"
	"drinc/internal/margin"
)

// gridRatio is the step between the frequencies at which the margin is first held.
const gridRatio = 1.12

// frequencies has the constraints of a design without a horizon that hold at each frequency: the disk
// margin, and the gain through the model's error. Both bound a singular value that is affine in θ,
// so the solver gets them as one list, with the second scaled to the ceiling of the first.
type frequencies struct {
	// margin is 0 and bound is nil where there is none.
	margin                float64
	bound                 *uncertainty.Bound
	marginGrid, boundGrid []float64
}

// ceiling returns the margin that the solver is to hold the list to.
func (f *frequencies) ceiling() float64 {
	if f.margin == 0 && f.bound != nil {
		return 1
	}
	return f.margin
}

func (f *infiniteForm) sensitivity(p *solver.Programme, unknowns int) {
	if f.marginGrid == nil && f.margin > 0 {
		f.marginGrid = f.family.Grid(gridRatio)
	}
	if f.boundGrid == nil && f.bound != nil {
		f.boundGrid = f.bound.Grid()
	}
	base, slopes := f.family.Sensitivity(slices.Concat(f.marginGrid, f.boundGrid), unknowns)
	if _, m, _ := f.system.Dims(); f.bound != nil {
		first := 2 * m * m * len(f.marginGrid)
		f.bound.Weigh(f.boundGrid, base[first:], slopes.Slice(first, slopes.Rows), 1/(loopGain*f.ceiling()))
	}
	p.Margin, p.Sampled = solver.Affine{Base: base, Basis: f.scaled(slopes)}, true
}

// refine adds the frequencies at which either constraint peaks between those of its grid.
func (f *infiniteForm) refine(theta []float64, seen float64) (added bool) {
	// The gain through the error is held well below 1, so it need not be held exactly.
	const leeway = 1.2
	add := func(grid *[]float64, peaks []float64) {
		for _, omega := range peaks {
			*grid, added = append(*grid, omega/1.02, omega, min(omega*1.02, math.Pi)), true
		}
	}
	controller := f.controller(theta)
	if f.margin > 0 {
		if alpha, peaks := margin.OfYoula(f.system, controller); alpha < seen*(1-6e-4) {
			add(&f.marginGrid, peaks)
		}
	}
	if f.bound != nil {
		if gain, peaks := f.bound.Gain(f.loopOf(controller)); gain > leeway*loopGain*f.ceiling()/seen {
			add(&f.boundGrid, peaks)
		}
	}
	return added
}
