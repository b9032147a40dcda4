package control

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"drinc/internal/lti"
)

const (
	// achievableTolerance bounds the recursions' residual, relative to Φ's largest entry.
	achievableTolerance = 1e-8
	// leakTolerance bounds the gain of the stray loop that the residual closes. Below 1 it is stable.
	leakTolerance = 1e-4
)

// checkAchievable reports a phi that is not the closed loop of any controller for the system.
func checkAchievable(system lti.System, gain, phi *mat.Dense) error {
	n, m, p := system.Dims()
	ab, ac := lti.Beside(system.A, system.B), lti.Above(system.A, system.C)
	tap := system.Tap(phi, 0)
	residual := max(lti.MaxAbs(lti.Block(tap, 0, 0, n, n+p)), lti.MaxAbs(lti.Block(tap, 0, 0, n+m, n)))
	leaks := []*mat.Dense{lti.Block(tap, 0, 0, n+m, n)}
	for k := 0; k <= system.Horizon(phi); k++ {
		next := system.Tap(phi, k+1)
		byInput := lti.Sub(lti.Block(next, 0, 0, n, n+p), lti.Mul(ab, tap))
		byOutput := lti.Sub(lti.Block(next, 0, 0, n+m, n), lti.Mul(tap, ac))
		for i := 0; i < n && k == 0; i++ {
			byInput.Set(i, i, byInput.At(i, i)-1)
			byOutput.Set(i, i, byOutput.At(i, i)-1)
		}
		residual = max(residual, lti.MaxAbs(byInput), lti.MaxAbs(byOutput))
		leaks, tap = append(leaks, byOutput), next
	}
	if largest := lti.MaxAbs(phi); !(residual <= achievableTolerance*largest) {
		return fmt.Errorf("phi is not achievable for this plant: its recursions are off by %.3g, against a largest entry of %.3g",
			residual, largest)
	}
	if leak := leakGain(system, gain, leaks); !(leak <= leakTolerance) {
		return fmt.Errorf("phi is not achievable precisely enough for its size: its errors close a stray loop of gain %.3g", leak)
	}
	return nil
}

// leakGain bounds the gain of the loop from u through x and the residuals back
// to u. A relative test alone would pass a huge Φ, or one in mixed units, whose
// errors are large enough to make the real loop unstable.
func leakGain(system lti.System, gain *mat.Dense, leaks []*mat.Dense) float64 {
	unit := system.InputUnits()
	push := lti.Scaled(nil, system.B, lti.Reciprocals(unit))
	// Cauchy–Schwarz with weights decay^k turns a sum of norms into a Gramian.
	closed := lti.Add(system.A, lti.Mul(system.B, gain))
	decay := (1 + lti.SpectralRadius(closed)) / 2
	closed.Scale(1/decay, closed)
	reach := lti.Covariance(closed, lti.Mul(push, push.T()))
	mix := lti.Scaled(unit, deviationFrom(gain), nil)
	sum := 0.0
	for _, leak := range leaks {
		stray := lti.Mul(mix, leak)
		sum += math.Sqrt(math.Abs(mat.Trace(lti.Mul(stray, reach, stray.T()))))
	}
	return sum / math.Sqrt(1-decay*decay)
}
