package solver

import "drinc/internal/dense"

// transform returns Σ_f value(f)·exp(−iω_f k) for all k, with k < 0 counted from the end.
func (t *marginTerm) transform(value func(f int) complex128) []complex128 {
	clear(t.sequence)
	for f := range t.cones {
		t.sequence[f] = value(f)
	}
	return t.fft.Coefficients(t.sequence, t.sequence)
}

// toTaps takes a derivative in the responses' parts, found in each row of local
// from first on at the given stride, to one in the taps.
func (t *marginTerm) toTaps(local dense.Matrix, first, stride int) []float64 {
	entries := t.Inputs * t.Inputs
	taps := make([]float64, t.taps*entries)
	for entry := range entries {
		sums := t.transform(func(f int) complex128 {
			return complex(local.Row(f)[first+entry*stride], local.Row(f)[first+(entries+entry)*stride])
		})
		for k := range t.taps {
			taps[k*entries+entry] = real(sums[k])
		}
	}
	return taps
}

// tapHessian sums the frequencies' Hessians in the taps. Products of sines and
// cosines depend only on k − l and k + l, so each block is Toeplitz plus Hankel.
func (t *marginTerm) tapHessian(hessians dense.Matrix) dense.Matrix {
	entries, locals := t.Inputs*t.Inputs, t.responses.Cols+1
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
	return result
}
