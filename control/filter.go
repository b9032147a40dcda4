package control

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"drinc/internal/lti"
)

// History holds the latest measurements and applied inputs. It is the whole
// state of every Filter of a plant, so a swap of filters needs no hand-over.
// Each step is one call of Measure, any of Filter.Command, and one of Apply.
type History struct {
	// steps holds [y; u] of each step, newest first from head. Every step is
	// stored twice, a ring's length apart, so that any window is contiguous.
	steps          []float64
	head           int
	outputs, width int
}

// NewHistory returns a history of zeros that is long enough for any horizon.
// The plant must pass its Check.
func NewHistory(plant Plant) *History {
	_, m, p := plant.Dims()
	return &History{steps: make([]float64, 2*(MaxHorizon+1)*(p+m)), outputs: p, width: p + m}
}

// Measure begins a step with its y.
func (h *History) Measure(y []float64) {
	ring := len(h.steps) / 2
	h.head = (h.head + ring - h.width) % ring
	clear(h.steps[h.head : h.head+h.width])
	copy(h.steps[h.head:h.head+h.outputs], y)
	copy(h.steps[h.head+ring:], h.steps[h.head:h.head+h.width])
}

// Apply ends the step with the input that the plant really got.
func (h *History) Apply(u []float64) {
	for _, start := range [...]int{h.head, h.head + len(h.steps)/2} {
		copy(h.steps[start+h.outputs:start+h.width], u)
	}
}

// Reset forgets the past: the plant is taken to have been at rest at the origin.
func (h *History) Reset() { clear(h.steps) }

// Fill is Reset for a plant that has been at rest with the given y and u.
func (h *History) Fill(y, u []float64) {
	for start := 0; start < len(h.steps); start += h.width {
		copy(h.steps[start:start+h.outputs], y)
		copy(h.steps[start+h.outputs:start+h.width], u)
	}
}

// Filter runs a designed controller on a History:
//
//	u_t = Σ (Φuv(k) − FΦxv(k)) y_{t−k} − Σ (Φuw(k) − FΦxw(k)) B u_{t−k} + ū − Fx̄
//
// with F the LQR gain. This equals Φ_u ξ + F(x − Φ_x ξ) whatever inputs were
// applied, so on the exact model any switching between filters that share F is
// stable, and nothing winds up under saturation.
type Filter struct {
	taps             *mat.Dense // each row multiplies a window of the History
	gain             *mat.Dense
	offset, setpoint []float64
	outputs          int
}

// NewFilter checks a controller and returns its filter. F is the LQR gain for
// weights: filters that are to be swapped must be given the same ones.
func NewFilter(c *Controller, weights *mat.SymDense) (*Filter, error) {
	gain, err := c.checkedGain(weights)
	if err != nil {
		return nil, err
	}
	system := c.Plant.system(weights)
	n, m, p := system.Dims()
	mix := lti.DeviationFrom(gain)
	f := &Filter{
		taps: mat.NewDense(m, (p+m)*(c.Horizon()+1), nil), gain: gain,
		offset: make([]float64, m), setpoint: make([]float64, m), outputs: p,
	}
	for k := 0; k <= c.Horizon(); k++ {
		tap := lti.Mul(mix, system.Tap(c.Phi, k))
		lti.Block(f.taps, 0, k*(p+m), m, p).Copy(lti.Block(tap, 0, n, m, p))
		if k > 0 {
			lti.Block(f.taps, 0, k*(p+m)+p, m, m).Scale(-1, lti.Mul(lti.Block(tap, 0, 0, m, n), system.B))
		}
	}
	addProduct(f.offset, mix, c.Offset)
	return f, nil
}

// Command sets u to the command for the step that h was last given by Measure.
func (f *Filter) Command(u []float64, h *History) {
	_, length := f.taps.Dims()
	floats.AddTo(u, f.offset, f.setpoint)
	addProduct(u, f.taps, h.steps[h.head:h.head+length])
}

// SetPoint moves the loop by an [x; u] from Equilibrium, on top of the
// controller's offset. Nil moves it back.
func (f *Filter) SetPoint(equilibrium []float64) { feedforward(f.setpoint, f.gain, equilibrium) }

// Coefficients returns the filter as u_t = Σ onY[k] y_{t−k} + Σ onU[k] u_{t−k} + constant,
// for k = 0…T and without any setpoint. onU[0] is zero.
func (f *Filter) Coefficients() (onY, onU []*mat.Dense, constant []float64) {
	m, length := f.taps.Dims()
	for start := 0; start < length; start += f.outputs + m {
		onY = append(onY, mat.DenseCopyOf(lti.Block(f.taps, 0, start, m, f.outputs)))
		onU = append(onU, mat.DenseCopyOf(lti.Block(f.taps, 0, start+f.outputs, m, m)))
	}
	return onY, onU, append(constant, f.offset...)
}
