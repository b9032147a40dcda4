package blackbox

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/dsp/window"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"drinc/internal/dense"
	"drinc/model/internal/pem"
)

// Smooth commands leave gaps in their spectrum. Whatever a model does there, the record
// does not object, but a controller would act on it.

// faint is the level, beside white noise of the same variance, below which a command shows nothing.
const faint = 0.02

// A spectrum is a command's, in equal bins from 0 to π.
type spectrum []float64

// isFaint reports whether there is next to no power around a frequency.
func (s spectrum) isFaint(omega float64) bool {
	bin := omega / math.Pi * float64(len(s)-1)
	near := s[max(int(0.8*bin)-2, 0):min(int(1.2*bin)+3, len(s))]
	return floats.Sum(near) < faint*faint*float64(len(near))
}

// spectrumOf returns Welch's estimate for an input.
func spectrumOf(runs []pem.Run, input int) spectrum {
	length := 512
	for !slices.ContainsFunc(runs, func(run pem.Run) bool { return run.U.Rows >= length }) {
		length /= 2
	}
	fft, power, count := fourier.NewFFT(length), make(spectrum, length/2+1), 0.0
	for _, run := range runs {
		u := mat.Col(nil, input, run.U.Gonum())
		for first := 0; first+length <= len(u); first += length / 4 {
			for k, z := range fft.Coefficients(nil, window.Hann(slices.Clone(u[first:first+length]))) {
				power[k] += real(z)*real(z) + imag(z)*imag(z)
			}
			count++
		}
	}
	floats.Scale(8/(3*count*float64(length)), power)
	return power
}

func spectraOf(runs []pem.Run) (spectra []spectrum) {
	for j := range runs[0].U.Cols {
		spectra = append(spectra, spectrumOf(runs, j))
	}
	return spectra
}

// fillGaps returns standardised runs with faint noise on each command that lacks high frequencies.
// The plant never got that noise, so a simulation fits only if its response is small there.
func fillGaps(runs []pem.Run, spectra []spectrum) (filled []pem.Run) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, run := range runs {
		run.U = dense.From(run.U.Gonum())
		for j, s := range spectra {
			if !s.isFaint(2) {
				continue
			}
			for t := range run.U.Rows {
				run.U.Row(t)[j] += faint * random.NormFloat64()
			}
		}
		filled = append(filled, run)
	}
	return filled
}

// doubtGaps makes the error total wherever a command showed nothing.
func doubtGaps(bands []pem.Band, spectra []spectrum) {
	for f, band := range bands {
		for k, response := range band.Response {
			if spectra[k%len(spectra)].isFaint(band.Omega) {
				band.Radius[k], bands[f].InputError = max(band.Radius[k], cmplx.Abs(response)), max(band.InputError, 1)
			}
		}
	}
}
