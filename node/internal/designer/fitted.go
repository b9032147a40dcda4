package designer

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"drinc/control"
	"drinc/design"
	"drinc/internal/lti"
)

// onPlantOf restates a problem for the model that a design was made for.
func onPlantOf(c *control.Controller, p design.Problem) design.Problem {
	if c.Given == nil {
		return p
	}
	own, _, _ := p.Plant.Dims()
	n, _, _ := c.Plant.Dims()
	p.Plant, p.Support, p.Limits.Matrix = c.Plant, control.Support{}, c.Widen(p.Limits.Matrix)
	p.Weights = lti.Symmetric(c.Widen(mat.DenseCopyOf(c.Widen(mat.DenseCopyOf(p.Weights)).T())))
	for _, sizes := range []*[]float64{&p.Guess, &p.Scale} {
		if *sizes != nil {
			*sizes = slices.Concat((*sizes)[:own], make([]float64, n-own), (*sizes)[own:])
		}
	}
	return p
}
