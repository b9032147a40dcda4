package solver

import (
	"math/bits"

	"gonum.org/v1/gonum/dsp/fourier"

	"drinc/internal/dense"
)

// A spectrum is a linear map from the values of Programme.Margin to the responses on a grid of
// frequencies. A response is a row: the real parts of its entries, and then the imaginary ones.
type spectrum interface {
	frequencies() int
	respond(responses dense.Matrix, values []float64)
	// gather takes a derivative in the responses' parts, found in each row of local
	// from first on at the given stride, to one in the values.
	gather(local dense.Matrix, first, stride int) []float64
	// weigh adds to dst the Hessian in the values times basis. hessians has a row for each
	// frequency, with the upper triangle of a Hessian in its parts and one more unknown.
	weigh(dst, hessians, basis dense.Matrix)
}

// samples is the spectrum of values that are the responses themselves.
type samples struct{ count, parts int }

func (s samples) frequencies() int { return s.count }

func (s samples) respond(responses dense.Matrix, values []float64) { copy(responses.Data, values) }

func (s samples) gather(local dense.Matrix, first, stride int) []float64 {
	values := make([]float64, s.count*s.parts)
	for k := range values {
		values[k] = local.Row(k / s.parts)[first+k%s.parts*stride]
	}
	return values
}

func (s samples) weigh(dst, hessians, basis dense.Matrix) {
	for f := range s.count {
		local := dense.Of(s.parts+1, s.parts+1, hessians.Row(f)).Slice(0, s.parts).Columns(0, s.parts)
		local.Mirror()
		dense.AddProduct(dst.Slice(f*s.parts, (f+1)*s.parts), 1, local, basis.Slice(f*s.parts, (f+1)*s.parts))
	}
}

// Frequencies returns how many intervals the grid of a finite response splits 0…π into. By
// Bernstein's inequality a response with this many taps exceeds its largest
// value on that grid by less than 0.08%.
func Frequencies(taps int) int { return max(128, 1<<bits.Len(uint(20*taps-1))) }

// taps is the spectrum of a finite response. All sums over frequency are Fourier
// transforms, so a dense grid is cheap.
type taps struct {
	taps, entries int
	fft           *fourier.CmplxFFT
	sequence      []complex128
}

func newTaps(count, entries int) *taps {
	length := 2 * Frequencies(count)
	return &taps{taps: count, entries: entries, fft: fourier.NewCmplxFFT(length), sequence: make([]complex128, length)}
}

func (t *taps) frequencies() int { return len(t.sequence)/2 + 1 }

// respond gives Σ tap_k·exp(iωk), the conjugate of the frequency response.
func (t *taps) respond(responses dense.Matrix, values []float64) {
	for entry := range t.entries {
		clear(t.sequence)
		for k := range t.taps {
			t.sequence[k] = complex(values[k*t.entries+entry], 0)
		}
		t.fft.Sequence(t.sequence, t.sequence)
		for f := range responses.Rows {
			responses.Row(f)[entry], responses.Row(f)[t.entries+entry] = real(t.sequence[f]), imag(t.sequence[f])
		}
	}
}

// transform returns Σ_f value(f)·exp(−iω_f k) for all k, with k < 0 counted from the end.
func (t *taps) transform(value func(f int) complex128) []complex128 {
	clear(t.sequence)
	for f := range t.frequencies() {
		t.sequence[f] = value(f)
	}
	return t.fft.Coefficients(t.sequence, t.sequence)
}

func (t *taps) gather(local dense.Matrix, first, stride int) []float64 {
	entries := t.entries
	values := make([]float64, t.taps*entries)
	for entry := range entries {
		sums := t.transform(func(f int) complex128 {
			return complex(local.Row(f)[first+entry*stride], local.Row(f)[first+(entries+entry)*stride])
		})
		for k := range t.taps {
			values[k*entries+entry] = real(sums[k])
		}
	}
	return values
}

// weigh sums the frequencies' Hessians in the taps. Products of sines and
// cosines depend only on k − l and k + l, so each block is Toeplitz plus Hankel.
func (t *taps) weigh(dst, hessians, basis dense.Matrix) {
	entries, locals := t.entries, 2*t.entries+1
	result := dense.New(t.taps*entries, t.taps*entries)
	for p := range entries {
		for q := p; q < entries; q++ {
			for _, sign := range [...]int{-1, 1} {
				sums := t.transform(func(f int) complex128 {
					h, s := hessians.Row(f), float64(sign)
					realReal, imagImag := h[p*locals+q], h[(entries+p)*locals+entries+q]
					realImag, imagReal := h[p*locals+entries+q], h[q*locals+entries+p]
					return complex(realReal-s*imagImag, imagReal+s*realImag)
				})
				for k := range t.taps {
					for l := range t.taps {
						sum := real(sums[(k+sign*l+len(sums))%len(sums)]) / 2
						if result.Row(k*entries + p)[l*entries+q] += sum; p != q {
							result.Row(l*entries + q)[k*entries+p] += sum
						}
					}
				}
			}
		}
	}
	dense.AddProductSplit(dst, 1, result, basis)
}
