// Package basis parametrises controllers without a horizon: the Youla parameter is
// Q(z) = Σ θ_a φ_a(z), with φ_a orthonormal functions of Takenaka and Malmquist.
//
// The same functions turn the endless past of the noise into a short window. Every
// response that θ can give is a combination of a few of them, applied to the
// innovation. So the paper's programme applies as it is, with their outputs in place
// of the last T+1 steps. The paper's window is the case with all poles at 0.
package basis

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"
)

// A bank is a cascade of all-pass sections, each a product of rotations. The impulse
// responses of its states are orthonormal, and span all that have its poles.
type bank []rotation

// A rotation mixes the passing signal with a state or, for the inner half of a
// complex pair, with two: cos and sin are then those of the outer half.
type rotation struct {
	cos, sin           float64
	pair               bool
	innerCos, innerSin float64
}

// newBank takes complex poles in conjugate pairs.
func newBank(poles []complex128) (b bank) {
	for _, z := range poles {
		switch square := real(z)*real(z) + imag(z)*imag(z); {
		case imag(z) == 0:
			b = append(b, rotation{cos: math.Sqrt((1 - real(z)) * (1 + real(z))), sin: -real(z)})
		case imag(z) > 0:
			b = append(b, rotation{
				cos: math.Sqrt((1 - square) * (1 + square)), sin: square, pair: true,
				innerCos: cmplx.Abs(1-z) * cmplx.Abs(1+z) / (1 + square), innerSin: -2 * real(z) / (1 + square),
			})
		}
	}
	return b
}

func (b bank) size() int {
	size := len(b)
	for _, r := range b {
		if r.pair {
			size++
		}
	}
	return size
}

// step sets next to the states after an input. It may be the same slice as state.
func (b bank) step(next, state []float64, input float64) {
	at := 0
	for i := range b {
		r := &b[i]
		if !r.pair {
			next[at], input = r.cos*input-r.sin*state[at], r.sin*input+r.cos*state[at]
			at++
			continue
		}
		first, second := state[at], state[at+1]
		inner := r.cos*input - r.sin*second
		next[at], next[at+1], input = r.innerCos*inner-r.innerSin*first, r.innerSin*inner+r.innerCos*first, r.sin*input+r.cos*second
		at += 2
	}
}

// matrices returns the step as next = a·state + drive·input.
func (b bank) matrices() (a, drive *mat.Dense) {
	size := b.size()
	a, drive = mat.NewDense(size, size, nil), mat.NewDense(size, 1, nil)
	b.step(drive.RawMatrix().Data, make([]float64, size), 1)
	for j := range size {
		column := make([]float64, size)
		column[j] = 1
		b.step(column, column, 0)
		a.SetCol(j, column)
	}
	return a, drive
}

// MostFunctions is the size of the largest basis.
const MostFunctions = 16

// Poles returns those of the largest basis: one at 0, and time constants spread geometrically from one step
// to the slowest. Their order makes the first 2, 4 or 8 cover that range too, so that smaller bases are nested.
func Poles(slowest float64) []float64 {
	poles := []float64{0}
	for _, rank := range []float64{7, 11, 3, 9, 13, 5, 1, 8, 10, 6, 12, 4, 14, 2, 0} {
		poles = append(poles, math.Exp(-1/math.Pow(slowest, rank/14)))
	}
	return poles
}

func complexOf(poles []float64) []complex128 {
	result := make([]complex128, len(poles))
	for i, pole := range poles {
		result[i] = complex(pole, 0)
	}
	return result
}
