// Package spectrum estimates the spectra of signals by averaging their periodogram over bands of frequency.
package spectrum

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"drinc/internal/dense"
)

// Band is a stretch of frequencies around Omega, in radians a step.
type Band struct {
	Omega float64
	// Samples is the number of independent frequencies in it.
	Samples float64
	// Density has the mean of zzᴴ over the band, row by row, where z is the transform of the signals.
	Density []complex128
}

// Bands returns bands that each have at least so many samples, and are a share of their frequency wide.
// A run has a row for each step and a column for each signal.
func Bands(runs []dense.Matrix, samples int, width float64) (bands []Band) {
	steps := 0
	for _, run := range runs {
		steps += run.Rows
	}
	if steps < 2*samples {
		return nil
	}
	length, signals := quickLength(steps), runs[0].Cols
	fft, transforms := fourier.NewFFT(length), make([][]complex128, signals)
	for j := range transforms {
		transforms[j] = fft.Coefficients(nil, tapered(runs, j, length))
	}
	// Neighbouring bins share what the taper and the padding take away.
	independent := 0.9 * float64(steps) / float64(length)
	for first := 1; ; {
		count := int(math.Ceil(max(float64(samples)/independent, width*float64(first))))
		if first+count > length/2 {
			return bands
		}
		band := Band{2 * math.Pi * (float64(first) + float64(count-1)/2) / float64(length), independent * float64(count), make([]complex128, signals*signals)}
		for i, left := range transforms {
			for j, right := range transforms {
				for k := first; k < first+count; k++ {
					band.Density[i*signals+j] += left[k] * cmplx.Conj(right[k])
				}
				band.Density[i*signals+j] /= complex(float64(count*steps), 0)
			}
		}
		bands, first = append(bands, band), first+count
	}
}

// tapered puts one signal's runs end to end, each without its mean and faded in and out.
// Otherwise the slow part, which is by far the largest, would leak into all bands.
func tapered(runs []dense.Matrix, signal, length int) []float64 {
	values := make([]float64, 0, length)
	for _, run := range runs {
		column := mat.Col(nil, signal, run.Gonum())
		mean, fade := stat.Mean(column, nil), 0.1*float64(len(column))
		for t, value := range column {
			rise := math.Sin(math.Pi / 2 * min(1, (float64(min(t, len(column)-1-t))+0.5)/fade))
			values = append(values, rise*rise*(value-mean))
		}
	}
	return values[:length]
}

// quickLength returns a length, at most an eighth above the given one, whose factors are small.
func quickLength(steps int) int {
	unit := 1
	for 16*unit < steps {
		unit *= 2
	}
	return (steps + unit - 1) / unit * unit
}

// Real returns [Re −Im; Im Re] of a complex matrix that is given row by row. Sums, products and inverses
// carry over to this form, and its transpose is that of the conjugate. gonum solves no complex systems.
func Real(rows, cols int, at func(i, j int) complex128) *mat.Dense {
	a := mat.NewDense(2*rows, 2*cols, nil)
	for i := range rows {
		for j := range cols {
			z := at(i, j)
			a.Set(i, j, real(z))
			a.Set(i, cols+j, -imag(z))
			a.Set(rows+i, j, imag(z))
			a.Set(rows+i, cols+j, real(z))
		}
	}
	return a
}
