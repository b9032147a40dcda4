// Package noise draws the disturbances of the simulations: the independent
// entries of the paper's experiments, and gusts of wind.
package noise

import (
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"
)

// Lower and Upper bound every entry of the paper's noise.
const (
	Lower = -0.2
	Upper = 1.0
)

// A Distribution draws one entry of a noise vector.
type Distribution func(*rand.Rand) float64

// Bimodal is the paper's mixture: N(0, 0.1²) with the given probability, else
// N(0.8, 0.1²). A value outside [Lower, Upper] is redrawn uniformly inside.
func Bimodal(probability float64) Distribution {
	const highMode, spread = 0.8, 0.1
	return func(rng *rand.Rand) float64 {
		value := spread * rng.NormFloat64()
		if rng.Float64() >= probability {
			value += highMode
		}
		if value < Lower || value > Upper {
			return Lower + (Upper-Lower)*rng.Float64()
		}
		return value
	}
}

// Beta is the paper's Beta(0.5, beta), which lies in [0, 1].
func Beta(beta float64) Distribution {
	return func(rng *rand.Rand) float64 {
		return distuv.Beta{Alpha: 0.5, Beta: beta, Src: rng}.Rand()
	}
}

// Gaussian is the standard normal distribution.
func Gaussian(rng *rand.Rand) float64 { return rng.NormFloat64() }

// None is always zero.
func None(*rand.Rand) float64 { return 0 }

// Fill draws every entry of dst independently.
func (d Distribution) Fill(dst []float64, rng *rand.Rand) {
	for i := range dst {
		dst[i] = d(rng)
	}
}
