// Package margin measures the disk margin at a plant's input: 1 over the peak
// of σ_max(S − I/2), where S is the input sensitivity and each input is scaled
// by the root of its weight.
package margin

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"

	"drinc/internal/lti"
)

// Taps returns the impulse response of the scaled S − I/2 of a closed-loop map.
func Taps(system lti.System, phi *mat.Dense) []*mat.Dense {
	n, m, _ := system.Dims()
	unit := system.InputUnits()
	taps := make([]*mat.Dense, system.Horizon(phi)+1)
	for k := range taps {
		uw := lti.Block(system.Tap(phi, k), n, 0, m, n)
		taps[k] = lti.Scaled(unit, lti.Mul(uw, system.B), lti.Reciprocals(unit))
	}
	addHalf(taps[0])
	return taps
}

func addHalf(a *mat.Dense) {
	m, _ := a.Dims()
	for i := range m {
		a.Set(i, i, a.At(i, i)+0.5)
	}
}

// OfMap returns the disk margin of a closed-loop map.
func OfMap(system lti.System, phi *mat.Dense) float64 {
	taps := Taps(system, phi)
	m, _ := taps[0].Dims()
	// Between points this close, a response of this length gains at most 0.5% on them.
	grid := make([]float64, 8*len(taps)+1)
	for i := range grid {
		grid[i] = math.Pi * float64(i) / float64(len(grid)-1)
	}
	response := make([]complex128, m*m)
	return 1 / peak(grid, func(omega float64) float64 {
		clear(response)
		delay, power := cmplx.Rect(1, -omega), complex(1, 0)
		for _, tap := range taps {
			for i, v := range tap.RawMatrix().Data {
				response[i] += complex(v*real(power), v*imag(power))
			}
			power *= delay
		}
		return norm(m, response)
	})
}

// OfObserver returns the disk margin of the feedback u = Fx̂ with the update x̂ += K(y − Cx̂).
func OfObserver(system lti.System, gain, kalman *mat.Dense) float64 {
	n, m, _ := system.Dims()
	unit := system.InputUnits()
	push := lti.Scaled(nil, system.B, lti.Reciprocals(unit))
	feedback := lti.Scaled(unit, gain, nil)
	blind := lti.Sub(lti.Eye(n), lti.Mul(kalman, system.C))
	controlLoop, errorLoop := lti.Add(system.A, lti.Mul(system.B, gain)), lti.Mul(system.A, blind)
	missed := lti.Mul(feedback, blind)

	// S is the state feedback's sensitivity times what the estimation error leaves of a disturbance.
	response := make([]complex128, m*m)
	return 1 / peak(observerGrid(controlLoop, errorLoop), func(omega float64) float64 {
		full := lti.Add(lti.Eye(2*m), transfer(feedback, controlLoop, push, omega))
		s := lti.Mul(full, lti.Sub(lti.Eye(2*m), transfer(missed, errorLoop, push, omega)))
		addHalf(s)
		s.Sub(s, lti.Eye(2*m))
		for i := range response {
			response[i] = complex(s.At(i/m, i%m), s.At(m+i/m, i%m))
		}
		return norm(m, response)
	})
}

// transfer returns c(zI − a)⁻¹b at z = exp(iω), as the real matrix [Re −Im; Im Re].
func transfer(c, a, b *mat.Dense, omega float64) *mat.Dense {
	n, m := b.Dims()
	sin, cos := math.Sincos(omega)
	shifted := mat.NewDense(2*n, 2*n, nil)
	for i := range n {
		shifted.Set(i, i, cos)
		shifted.Set(n+i, n+i, cos)
		shifted.Set(i, n+i, -sin)
		shifted.Set(n+i, i, sin)
	}
	x, err := lti.Solve(lti.Sub(shifted, twice(a)), twice(b))
	if err != nil {
		x = mat.NewDense(2*n, 2*m, nil)
		x.Set(0, 0, math.NaN())
	}
	return lti.Mul(twice(c), x)
}

func twice(a *mat.Dense) *mat.Dense {
	rows, cols := a.Dims()
	both := mat.NewDense(2*rows, 2*cols, nil)
	both.Copy(a)
	lti.Block(both, rows, cols, rows, cols).Copy(a)
	return both
}

// norm returns the largest singular value of a complex m×m matrix.
func norm(m int, a []complex128) float64 {
	if m == 1 {
		return cmplx.Abs(a[0])
	}
	gram := mat.NewSymDense(2*m, nil)
	for i := range m {
		for j := range m {
			var sum complex128
			for k := range m {
				sum += a[i*m+k] * cmplx.Conj(a[j*m+k])
			}
			gram.SetSym(i, j, real(sum))
			gram.SetSym(m+i, m+j, real(sum))
			gram.SetSym(i, m+j, -imag(sum))
		}
	}
	var eigen mat.EigenSym
	if !lti.Finite(gram) || !eigen.Factorize(gram, false) {
		return math.Inf(1)
	}
	return math.Sqrt(eigen.Values(nil)[2*m-1])
}
