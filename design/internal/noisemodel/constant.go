package noisemodel

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"drinc/internal/dense"
	"drinc/internal/lti"
)

// constant returns the constant w that explains the mean innovation, and the covariance of its error.
// Before the record is seen it is taken to be as large as the loads that drift, which is
// all that is known of it where no sensor shows it. response is that of the innovation at ω = 0.
func (f *fitter) constant(c candidate, response []complex128, mean []float64, atInputs, inStates *mat.Dense, own int) (load []float64, doubt *mat.Dense) {
	p := len(mean)
	gain := mat.NewDense(p, own+p, nil)
	gain.Apply(func(i, j int, _ float64) float64 { return real(response[i*(own+p)+j]) }, gain)
	prior, chance := mat.NewDense(own+p, own+p, nil), lti.Times(1e-12/float64(f.steps), lti.Eye(p))
	for _, part := range c.parts {
		covariance := lti.Times(math.Exp(part.level), lti.Mul(part.directions, part.directions.T()))
		chance.Add(chance, lti.Times(power(part.pole, 0)/float64(f.steps), lti.Mul(gain, covariance, gain.T())))
		if part.isLoad && imag(part.pole) == 0 {
			prior.Add(prior, covariance)
		}
	}
	seen := func(covariance *mat.Dense) *mat.Dense { return lti.Mul(gain, covariance, gain.T()) }

	// A larger one is allowed for at the inputs first, and in the states only if that does not do.
	observed := mat.NewDense(p, 1, mean)
	l := likelihood{bands: []band{{count: 1, power: dense.From(lti.Mul(observed, observed.T()))}}}
	for _, directions := range []*mat.Dense{atInputs, inStates} {
		shape := lti.Mul(directions, directions.T())
		// Rounding must not make a load look visible that the sensors are blind to.
		typical := 0.0
		for _, response := range f.responses {
			typical = max(typical, mat.Trace(effect(response, directions).Gonum()))
		}
		if !(mat.Trace(seen(shape)) > 1e-8*typical) {
			continue
		}
		l.floor, l.components = []dense.Matrix{dense.From(lti.Add(chance, seen(prior)))}, [][]dense.Matrix{{dense.From(seen(shape))}}
		level := []float64{math.Log(floats.Dot(mean, mean) / mat.Trace(seen(shape)))}
		if without := l.at(nil, nil, dense.Matrix{}); l.maximise(level) > without+evidence/2 {
			prior.Add(prior, lti.Times(math.Exp(level[0]), shape))
		}
	}
	w, err := lti.Whitener(lti.Add(chance, seen(prior)))
	if err != nil || lti.MaxAbs(prior) == 0 {
		return nil, nil
	}
	// This is a Kalman update, with the error's covariance in Joseph's form.
	update := lti.Mul(prior, gain.T(), w, w.T())
	left := lti.Sub(lti.Eye(own+p), lti.Mul(update, gain))
	doubt = lti.Add(lti.Mul(left, prior, left.T()), lti.Mul(update, chance, update.T()))
	return mat.Col(nil, 0, lti.Mul(update, observed))[:own], lti.Block(doubt, 0, 0, own, own)
}
