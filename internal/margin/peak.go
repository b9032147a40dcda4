package margin

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Peak returns the largest gain: the best of a sorted grid, with each local
// maximum that could beat it refined by a golden-section search. It also returns those maxima.
func Peak(grid []float64, gain func(omega float64) float64) (best float64, maxima []float64) {
	values := make([]float64, len(grid))
	for i, omega := range grid {
		if values[i] = gain(omega); math.IsNaN(values[i]) {
			return math.Inf(1), nil
		}
	}
	best = floats.Max(values)
	for i, value := range values {
		left, right := max(i-1, 0), min(i+1, len(grid)-1)
		if value >= 0.97*best && value >= values[left] && value >= values[right] {
			omega, refined := refine(grid[left], grid[right], gain)
			best, maxima = max(best, refined), append(maxima, omega)
		}
	}
	return best, maxima
}

func refine(low, high float64, gain func(float64) float64) (omega, highest float64) {
	a, b := high-(high-low)/math.Phi, low+(high-low)/math.Phi
	atA, atB := gain(a), gain(b)
	for range 16 {
		if atA > atB {
			high, b, atB = b, a, atA
			a = high - (high-low)/math.Phi
			atA = gain(a)
		} else {
			low, a, atA = a, b, atB
			b = low + (high-low)/math.Phi
			atB = gain(b)
		}
	}
	return (a + b) / 2, max(atA, atB)
}

// Grid returns frequencies that resolve a response with the given poles: a sweep
// in steps of the given ratio, and points across each resonance that is sharper than that.
func Grid(poles []complex128, ratio float64) []float64 {
	grid := []float64{0}
	slowest := 1.0
	for _, pole := range poles {
		slowest = min(slowest, max(cmplx.Abs(1-pole), 1e-9))
		centre, width := cmplx.Phase(pole), 1-cmplx.Abs(pole)
		for step := -4.0; step <= 4 && centre*(ratio-1) > width/2; step++ {
			grid = append(grid, min(max(centre+step*width/2, 0), math.Pi))
		}
	}
	// A delay makes the response ripple evenly in ω, so no step may be long.
	longest := (ratio - 1) * 8 * math.Pi / float64(max(len(poles), 24))
	for omega := math.Pi; omega > slowest/10; omega = max(omega/ratio, omega-longest) {
		grid = append(grid, omega)
	}
	slices.Sort(grid)
	return slices.Compact(grid)
}
