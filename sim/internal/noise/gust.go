package noise

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
)

// A Gust is a stationary Gaussian process of unit variance whose correlation
// over a time τ is exp(−τ/duration)·cos(2π·frequency·τ). Frequency 0 is Dryden's
// first-order turbulence; a higher one is buffeting, as behind an obstacle.
//
// The zero value starts in still air.
type Gust struct {
	// The real part of a damped, rotating phasor has exactly that correlation
	// at any step size, and stays continuous when its parameters change.
	phasor complex128
}

// Advance moves the process on by dt seconds and returns its new value.
func (g *Gust) Advance(dt, duration, frequency float64, rng *rand.Rand) float64 {
	decay := math.Exp(-dt / duration)
	kick := math.Sqrt(1 - decay*decay)
	g.phasor = g.phasor*cmplx.Rect(decay, 2*math.Pi*frequency*dt) +
		complex(kick*rng.NormFloat64(), kick*rng.NormFloat64())
	return real(g.phasor)
}
