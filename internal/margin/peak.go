package margin

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// peak returns the largest gain: the best of a sorted grid, with each local
// maximum that could beat it refined by a golden-section search.
func peak(grid []float64, gain func(omega float64) float64) float64 {
	values := make([]float64, len(grid))
	for i, omega := range grid {
		if values[i] = gain(omega); math.IsNaN(values[i]) {
			return math.Inf(1)
		}
	}
	best := floats.Max(values)
	for i, value := range values {
		left, right := max(i-1, 0), min(i+1, len(grid)-1)
		if value >= 0.97*best && value >= values[left] && value >= values[right] {
			best = max(best, refine(grid[left], grid[right], gain))
		}
	}
	return best
}

func refine(low, high float64, gain func(float64) float64) float64 {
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
	return max(atA, atB)
}

// observerGrid returns frequencies that resolve a response with the poles of
// the given matrices: a logarithmic sweep, and points across each resonance.
func observerGrid(loops ...*mat.Dense) []float64 {
	grid := []float64{0}
	slowest := 1.0
	for _, loop := range loops {
		var eigen mat.Eigen
		if !eigen.Factorize(loop, mat.EigenNone) {
			continue
		}
		for _, pole := range eigen.Values(nil) {
			slowest = min(slowest, max(cmplx.Abs(1-pole), 1e-9))
			for step := -2.0; step <= 2 && imag(pole) > 0; step++ {
				grid = append(grid, min(max(cmplx.Phase(pole)+step*(1-cmplx.Abs(pole))/2, 0), math.Pi))
			}
		}
	}
	for omega := math.Pi; omega > slowest/10; omega /= 1.12 {
		grid = append(grid, omega)
	}
	slices.Sort(grid)
	return slices.Compact(grid)
}
