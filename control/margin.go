package control

import (
	"fmt"
	"math"
)

// Margin is a disk margin α at the plant's input, between 0 and 2. The loop
// stays stable when every input's gain, or its phase, is off within the range.
type Margin float64

// Gains returns the range of gains that the loop survives. At α = 2 high is infinite.
func (a Margin) Gains() (low, high float64) {
	low = max(0, float64((2-a)/(2+a)))
	return low, 1 / low
}

// Phase returns the phase shift, in degrees, that the loop survives.
func (a Margin) Phase() float64 { return 2 * math.Atan(float64(a)/2) * 180 / math.Pi }

// Meets reports whether a is at least wanted, to within 0.1%.
func (a Margin) Meets(wanted Margin) bool { return a >= wanted*(1-1e-3) }

// String gives α with its gain range and phase.
func (a Margin) String() string {
	low, high := a.Gains()
	return fmt.Sprintf("%.3g (gain %.3g to %.3g, or phase ±%.3g°)", float64(a), low, high, a.Phase())
}
