package noisemodel

import (
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/dsp/window"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"drinc/internal/dense"
)

// bandRatio is the ratio of a band's upper frequency to its lower one.
const bandRatio = 1.12

// A band sums the periodogram over neighbouring frequencies. Hermitian matrices
// are kept in their real form, [Re −Im; Im Re].
type band struct {
	// omega is its middle frequency.
	omega, width float64
	// count is the number of independent frequencies, and power their mean periodogram.
	count float64
	power dense.Matrix
}

// addPower adds weight·zzᴴ to a Hermitian matrix.
func addPower(a dense.Matrix, weight float64, z []complex128) {
	p := len(z)
	for i, left := range z {
		upper, lower := a.Row(i), a.Row(p+i)
		for j, right := range z {
			re, im := weight*(real(left)*real(right)+imag(left)*imag(right)), weight*(imag(left)*real(right)-real(left)*imag(right))
			upper[j], upper[p+j], lower[j], lower[p+j] = upper[j]+re, upper[p+j]-im, lower[j]+im, lower[p+j]+re
		}
	}
}

// periodogram returns the bands of a signal with a row for each step, and its mean, which they leave out.
func periodogram(signal dense.Matrix) (bands []band, mean []float64) {
	length := 1 << bits.Len(uint(signal.Rows-1))
	taper := window.Tukey{Alpha: 0.1}.Transform(slices.Repeat([]float64{1}, signal.Rows))
	fft, padded, spectra := fourier.NewFFT(length), make([]float64, length), make([][]complex128, signal.Cols)
	for j := range spectra {
		column := mat.Col(padded[:signal.Rows], j, signal.Gonum())
		mean = append(mean, stat.Mean(column, nil))
		floats.AddConst(-mean[j], column)
		floats.Mul(column, taper)
		spectra[j] = fft.Coefficients(nil, padded)
	}
	z, energy := make([]complex128, signal.Cols), floats.Dot(taper, taper)
	for low := 2; low < length/2; {
		high := min(max(low+2, int(float64(low)*bandRatio)), length/2)
		b := band{
			omega: math.Pi * float64(low+high-1) / float64(length), width: 2 * math.Pi * float64(high-low) / float64(length),
			count: float64(high-low) * energy / float64(length),
			power: dense.New(2*signal.Cols, 2*signal.Cols),
		}
		for k := low; k < high; k++ {
			for j := range z {
				z[j] = spectra[j][k]
			}
			addPower(b.power, 1/(energy*float64(high-low)), z)
		}
		bands, low = append(bands, b), high
	}
	return bands, mean
}

// A likelihood is Whittle's, for a spectrum that is floor plus a weighted sum of known components.
type likelihood struct {
	bands []band
	// floor, and each component, has a matrix for each band.
	floor      []dense.Matrix
	components [][]dense.Matrix
}

// invert sets factor to the Cholesky factor of a band's spectrum, and inverse to its inverse. It reports whether there is one.
func (l likelihood) invert(band int, levels []float64, factor, inverse dense.Matrix) bool {
	copy(factor.Data, l.floor[band].Data)
	for k, level := range levels {
		floats.AddScaled(factor.Data, math.Exp(level), l.components[k][band].Data)
	}
	if !factor.Cholesky() {
		return false
	}
	factor.Invert(inverse)
	return true
}

// worstBand returns the band in which the periodogram is most clearly above the spectrum, and
// what a spectrum that met it there would gain in log-likelihood.
func (l likelihood) worstBand(levels []float64) (worst band, gain float64) {
	size := l.floor[0].Rows
	factor, inverse := dense.New(size, size), dense.New(size, size)
	for b, band := range l.bands {
		if !l.invert(b, levels, factor, inverse) {
			continue
		}
		ratio := floats.Dot(inverse.Data, band.power.Data) / float64(size)
		if excess := band.count * float64(size/2) * (ratio - 1 - math.Log(ratio)); ratio > 1 && excess > gain {
			worst, gain = band, excess
		}
	}
	return worst, gain
}

// at returns the log-likelihood at the logarithms of the weights, and adds its
// gradient and Fisher information in them to slope and fisher.
func (l likelihood) at(levels, slope []float64, fisher dense.Matrix) (value float64) {
	size := l.floor[0].Rows
	spectrum, inverse, misfit := dense.New(size, size), dense.New(size, size), dense.New(size, size)
	shares, turned := dense.New(len(levels), size*size), dense.New(len(levels), size*size)
	for b, band := range l.bands {
		if !l.invert(b, levels, spectrum, inverse) {
			return math.Inf(-1)
		}
		// The real form counts everything twice.
		weight := band.count / 2
		value -= weight * (spectrum.LogDet() + floats.Dot(inverse.Data, band.power.Data))

		clear(misfit.Data)
		clear(shares.Data)
		dense.AddProduct(misfit, 1, band.power, inverse)
		for i := range size {
			misfit.Row(i)[i]--
		}
		for k, level := range levels {
			dense.AddProduct(dense.Of(size, size, shares.Row(k)), math.Exp(level), inverse, l.components[k][b])
			copy(turned.Row(k), shares.Row(k))
			dense.Of(size, size, turned.Row(k)).Transpose()
			slope[k] += weight * floats.Dot(shares.Row(k), misfit.Data)
			for j := range k + 1 {
				fisher.Row(j)[k] += weight * floats.Dot(shares.Row(j), turned.Row(k))
			}
		}
	}
	return value
}

// maximise moves the levels to the maximum by Fisher's scoring, and returns the log-likelihood there.
//
// The spectrum is linear in the weights, so each step is in their relative changes.
func (l likelihood) maximise(levels []float64) float64 {
	const mostSteps, converged = 60, 0.05
	best, change := math.Inf(-1), make([]float64, len(levels))
	for range mostSteps {
		trial := slices.Clone(levels)
		for k, share := range change {
			trial[k] += math.Log1p(share)
		}
		slope, fisher := make([]float64, len(levels)), dense.New(len(levels), len(levels))
		value := l.at(trial, slope, fisher)
		if !(value > best) {
			if floats.Scale(0.2, change); floats.Norm(change, 2) < 1e-3 {
				break
			}
			continue
		}
		best = value
		copy(levels, trial)
		if change = scoringStep(slope, fisher); !(floats.Dot(slope, change) > converged) {
			break
		}
	}
	return best
}

// scoringStep returns the changes that maximise the quadratic model, while no weight falls below a share of itself.
// A weight that would is held there, and the others are solved for again, since they counted on its fall.
func scoringStep(slope []float64, fisher dense.Matrix) []float64 {
	// The damping holds weights still that the data says nothing about.
	const steepestFall, steepestRise, damping = -0.95, 1e3, 1e-3
	fisher.Mirror()
	held, change, system := make([]bool, len(slope)), make([]float64, len(slope)), dense.New(len(slope), len(slope))
	for {
		copy(change, slope)
		for i := range slope {
			for j := range slope {
				if system.Row(i)[j] = fisher.Row(i)[j]; held[i] || held[j] {
					system.Row(i)[j] = 0
				}
				if held[j] {
					change[i] -= fisher.Row(i)[j] * steepestFall
				}
			}
			if system.Row(i)[i] += damping; held[i] {
				system.Row(i)[i], change[i] = 1, steepestFall
			}
		}
		if !system.Cholesky() {
			return make([]float64, len(slope))
		}
		system.Solve(change)
		lowest := floats.MinIdx(change)
		if !(change[lowest] < steepestFall) {
			floats.Scale(min(1, steepestRise/max(floats.Max(change), 1)), change)
			return change
		}
		held[lowest] = true
	}
}
