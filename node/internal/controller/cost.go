package controller

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// A costMeter follows the running controller's cost, for the status and the designer.
type costMeter struct {
	recent recentMean
	// owed is what the transient under way may still cost. It can outlast the settling time by far.
	owed float64
}

// stepCost returns the step's cost, or 0 if the running controller does not answer for it.
func (c *Core) stepCost() float64 {
	lead, meter := c.blend.lead(), &c.meter
	if lead.share < 1 {
		c.counts.disturb()
		return 0
	}
	weights, unseen, bound, settling := c.config.Problem.Weights, 0.0, 0.0, 0
	if d := lead.design; d != nil {
		weights, unseen, bound, settling = d.model.weights, d.Certificate.EstimationCost, d.costBound(), d.settling
	}
	z := append(append(c.scratch[:0], c.x...), c.u...)
	floats.Sub(z, c.blend.planned)
	cost := quadratic(weights, z) + unseen
	meter.recent.add(cost, c.auditBlock())

	const leeway = 2 // for the noise on top of a transient, and the error of its estimate
	switch {
	case c.counts.steps-c.counts.disturbedAt <= uint64(settling) || meter.owed > 0 && c.counts.clampedWithin(0):
		meter.owed = leeway * quadratic(c.blend.equilibria.value, z[:len(c.x)])
	case meter.owed > 0 && cost > bound && bound > 0:
		meter.owed -= cost
	default:
		meter.owed = 0
		return cost
	}
	return 0
}

func quadratic(form mat.Matrix, z []float64) (sum float64) {
	for i := range z {
		for j := range z {
			sum += z[i] * form.At(i, j) * z[j]
		}
	}
	return sum
}
