package noise

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

func TestDistributionsHaveTheirMomentsAndStayInTheirRange(t *testing.T) {
	// Each mode loses its tail beyond two deviations (2.275%, with first and
	// second moments 0.0540 and 0.1307 in deviations) to a uniform draw.
	const tail, first, second = 0.02275, 0.0540 * 0.1, 0.1307 * 0.01
	lowMean := first + tail*0.4
	lowSquare := 0.01 - second + tail*(0.4*0.4+0.12)
	lowVariance := lowSquare - lowMean*lowMean
	gap := 0.8 - 2*lowMean

	for name, c := range map[string]struct {
		draw                         Distribution
		mean, variance, lower, upper float64
	}{
		"bimodal":  {Bimodal(0.75), lowMean + 0.25*gap, lowVariance + 0.75*0.25*gap*gap, Lower, Upper},
		"beta":     {Beta(1.5), 0.25, 0.0625, 0, 1},
		"arcsine":  {Beta(0.5), 0.5, 0.125, 0, 1},
		"gaussian": {Gaussian, 0, 1, -6, 6},
		"none":     {None, 0, 0, 0, 0},
	} {
		values := make([]float64, 200_000)
		c.draw.Fill(values, rand.New(rand.NewPCG(1, 2)))
		mean, variance := stat.MeanVariance(values, nil)
		if math.Abs(mean-c.mean) > 0.01*math.Sqrt(c.variance) || math.Abs(variance-c.variance) > 0.015*c.variance {
			t.Errorf("%s: mean %.4f and variance %.4f, want %.4f and %.4f", name, mean, variance, c.mean, c.variance)
		}
		if floats.Min(values) < c.lower || floats.Max(values) > c.upper {
			t.Errorf("%s: range %g to %g", name, floats.Min(values), floats.Max(values))
		}
	}
}

func TestGustHasUnitVarianceAndItsStatedCorrelation(t *testing.T) {
	const dt, duration, lag = 0.05, 0.5, 6
	for _, frequency := range []float64{0, 1.5} {
		var gust Gust
		rng := rand.New(rand.NewPCG(3, 4))
		values := make([]float64, 200_000)
		for i := range values {
			values[i] = gust.Advance(dt, duration, frequency, rng)
		}
		if variance := stat.Variance(values, nil); math.Abs(variance-1) > 0.04 {
			t.Errorf("%g Hz: variance %.3f", frequency, variance)
		}
		got := stat.Correlation(values[lag:], values[:len(values)-lag], nil)
		want := math.Exp(-lag*dt/duration) * math.Cos(2*math.Pi*frequency*lag*dt)
		if math.Abs(got-want) > 0.02 {
			t.Errorf("%g Hz: correlation %.3f, want %.3f", frequency, got, want)
		}
	}
}
