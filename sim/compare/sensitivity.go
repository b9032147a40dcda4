package compare

import (
	"math/cmplx"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/mat"

	"drinc/control"
	"drinc/design"
	"drinc/internal/lti"
	"drinc/sim"
)

// responseSteps is many times the longest horizon, and sets the frequency grid.
const responseSteps = 8192

// A Response is a loop's input sensitivity S, with each input scaled by the
// root of its weight.
type Response struct {
	// Frequencies (Hz) rise evenly to half the sampling rate.
	Frequencies []float64
	// Gain and Balanced are the largest singular values of S and of S − I/2.
	Gain, Balanced []float64
	// Margin is 1 over the peak of Balanced.
	Margin control.Margin
}

// Sensitivity measures a policy's response by kicking each of the plant's inputs.
func Sensitivity(p design.Problem, policy sim.Policy) Response {
	n, m, _ := p.Plant.Dims()
	units := lti.RootDiagonal(p.Weights)[n:]
	// An offset moves the loop even without a kick.
	calm := kicked(p.Plant, policy, make([]float64, m))
	fft := fourier.NewFFT(responseSteps)
	spectra := make([][]complex128, m*m)
	for j := range m {
		kick := make([]float64, m)
		kick[j] = 1 / units[j]
		answer := lti.Scaled(nil, lti.Sub(kicked(p.Plant, policy, kick), calm), units)
		for i := range m {
			spectra[i*m+j] = fft.Coefficients(nil, mat.Col(nil, i, answer))
		}
	}

	var r Response
	var peak float64
	for k := range responseSteps/2 + 1 {
		balanced := largestGain(spectra, m, k, 0.5)
		peak = max(peak, balanced)
		if k > 0 {
			r.Frequencies = append(r.Frequencies, fft.Freq(k)/p.Plant.Period)
			r.Gain, r.Balanced = append(r.Gain, largestGain(spectra, m, k, 0)), append(r.Balanced, balanced)
		}
	}
	r.Margin = control.Margin(min(1/peak, 2))
	return r
}

// kicked returns the plant's inputs when the first is off by kick, unknown to the policy.
func kicked(model control.Plant, policy sim.Policy, kick []float64) *mat.Dense {
	n, m, outputs := model.Dims()
	plant := sim.Replay(model, mat.NewDense(1, n+outputs, nil))
	inputs := mat.NewDense(responseSteps, m, nil)
	inputs.SetRow(0, kick)
	policy.Reset()
	for t := range responseSteps {
		_, y := plant.Sense()
		u, row := policy.Command(y), inputs.RawRowView(t)
		for i := range row {
			row[i] += u[i]
		}
		policy.Apply(u)
		plant.Step(row)
	}
	return inputs
}

// largestGain returns σ_max(S − shift·I) at the kth frequency.
func largestGain(spectra [][]complex128, m, k int, shift float64) float64 {
	if m == 1 {
		return cmplx.Abs(spectra[0][k] - complex(shift, 0))
	}
	// The real matrix [Re −Im; Im Re] has the same singular values.
	embedded := mat.NewDense(2*m, 2*m, nil)
	for at, spectrum := range spectra {
		i, j, entry := at/m, at%m, spectrum[k]
		if i == j {
			entry -= complex(shift, 0)
		}
		embedded.Set(i, j, real(entry))
		embedded.Set(m+i, m+j, real(entry))
		embedded.Set(i, m+j, -imag(entry))
		embedded.Set(m+i, j, imag(entry))
	}
	var svd mat.SVD
	if !svd.Factorize(embedded, mat.SVDNone) {
		return mat.Norm(embedded, 2) // Frobenius's norm bounds it
	}
	return svd.Values(nil)[0]
}
