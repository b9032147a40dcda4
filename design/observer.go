package design

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"drinc/internal/lti"
)

// stateObserver is the steady Kalman filter that stands in for unmeasured states.
type stateObserver struct {
	system lti.System // without delay: logs are shifted instead
	gain   *mat.Dense
	// whiten takes an innovation to unit covariance.
	whiten *mat.Dense
}

func newObserver(p Problem) (*stateObserver, error) {
	p.Plant.Delay = 0
	system := p.system()
	feedback, value, err := system.Regulator()
	if err != nil {
		return nil, err
	}
	gain, innovation, err := system.Kalman(lti.Variances(p.guess()), feedback, value)
	if err != nil {
		return nil, err
	}
	whiten, err := lti.Whitener(innovation)
	if err != nil {
		return nil, err
	}
	return &stateObserver{system: system, gain: gain, whiten: mat.DenseCopyOf(whiten.T())}, nil
}

// states returns the estimate at each row of a log. The filter starts from the
// state that fits the log best, so that its transient is not taken for noise.
func (o *stateObserver) states(u, y *mat.Dense) *mat.Dense {
	n, _, _ := o.system.Dims()
	_, innovations := o.filter(make([]float64, n), u, y)
	states, _ := o.filter(o.bestStart(innovations), u, y)
	return states
}

func (o *stateObserver) filter(start []float64, u, y *mat.Dense) (states, innovations *mat.Dense) {
	n, _, p := o.system.Dims()
	rows, _ := y.Dims()
	states, innovations = mat.NewDense(rows, n, nil), mat.NewDense(rows, p, nil)
	prior := start
	for t := range rows {
		x, innovation := states.RawRowView(t), innovations.RawRowView(t)
		for i := range p {
			innovation[i] = y.At(t, i) - floats.Dot(o.system.C.RawRowView(i), prior)
		}
		for i := range n {
			x[i] = prior[i] + floats.Dot(o.gain.RawRowView(i), innovation)
		}
		for i := range n {
			prior[i] = floats.Dot(o.system.A.RawRowView(i), x) + floats.Dot(o.system.B.RawRowView(i), u.RawRowView(t))
		}
	}
	return states, innovations
}

// bestStart returns the start that would have made the innovations of a filter started at 0 smallest.
func (o *stateObserver) bestStart(innovations *mat.Dense) []float64 {
	n, _, p := o.system.Dims()
	rows, _ := innovations.Dims()
	errorLoop := lti.Mul(o.system.A, lti.Sub(lti.Eye(n), lti.Mul(o.gain, o.system.C)))
	normal, fit := mat.NewDense(n, n, nil), mat.NewDense(n, 1, nil)
	effect := lti.Mul(o.whiten, o.system.C)
	faded := 1e-12 * lti.MaxAbs(effect)
	for t := 0; t < rows && lti.MaxAbs(effect) > faded; t++ {
		normal.Add(normal, lti.Mul(effect.T(), effect))
		fit.Add(fit, lti.Mul(effect.T(), o.whiten, mat.NewVecDense(p, innovations.RawRowView(t))))
		effect = lti.Mul(effect, errorLoop)
	}
	// The ridge leaves at 0 what a short run does not show.
	per := lti.Reciprocals(lti.RootDiagonal(normal))
	ridge := lti.Eye(n)
	ridge.Scale(1e-10, ridge)
	start, err := lti.Solve(lti.Add(lti.Scaled(per, normal, per), ridge), lti.Scaled(per, fit, nil))
	if err != nil {
		return make([]float64, n)
	}
	return mat.Col(nil, 0, lti.Scaled(per, start, nil))
}
