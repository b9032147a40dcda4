package designer

import (
	"math"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"drinc/control"
	"drinc/design"
)

const (
	// batches is the number of stretches whose scatter gives a moment's standard
	// error. Unlike σ/√N this holds for gusts, which are correlated in time.
	batches = 20
	// A change counts if it is so many standard errors, and so many standard
	// deviations of the noise. Each guards where the other is weak: the first against
	// slow noise, the second against the luck of very many looks.
	significant = 6
	material    = 0.25
	// Noise that is this much louder endangers the limits, so less evidence will do.
	muchLouder        = 1.5
	significantIfLoud = 4
)

// A baseline is the noise that a design was made for, by channel of [w; v].
type baseline struct {
	mean, deviation, scale []float64
	steps                  int
}

// certifiedBaseline returns nil if the certificate does not describe its noise.
func certifiedBaseline(c *control.Certificate, channels int) *baseline {
	if len(c.NoiseMean) != channels || len(c.NoiseRMS) != channels || len(c.Scale) != channels || c.Steps < 1 {
		return nil
	}
	b := &baseline{mean: c.NoiseMean, scale: c.Scale, steps: c.Steps}
	for i, rms := range c.NoiseRMS {
		b.deviation = append(b.deviation, math.Sqrt(max(0, rms*rms-b.mean[i]*b.mean[i])))
	}
	return b
}

func measuredBaseline(noise [][]float64) *baseline {
	b := &baseline{steps: len(noise[0])}
	for _, channel := range noise {
		mean, deviation := stat.PopMeanStdDev(channel, nil)
		b.mean, b.deviation, b.scale = append(b.mean, mean), append(b.deviation, deviation), append(b.scale, math.Hypot(mean, deviation))
	}
	return b
}

// byChannel lays runs of noise end to end, with one slice for each channel of [w; v].
func byChannel(noise design.Record, channels int) [][]float64 {
	series := make([][]float64, channels)
	for _, run := range noise.Runs {
		var both mat.Dense
		both.Augment(run.W, run.V)
		for i := range series {
			series[i] = append(series[i], mat.Col(nil, i, &both)...)
		}
	}
	return series
}

// distance returns a lower bound on the squared Wasserstein distance between one step of the
// baseline and of the noise: Gelbrich's, over the channels that have changed by more than chance.
// The others would add only the error of their estimates, which dwarfs any radius.
func (b *baseline) distance(noise [][]float64) (distance float64) {
	for i, series := range noise {
		if mean, deviation := stat.PopMeanStdDev(series, nil); b.scale[i] != 0 && b.differs(i, series, mean, deviation) {
			moved := math.Hypot(mean-b.mean[i], deviation-b.deviation[i]) / b.scale[i]
			distance += moved * moved
		}
	}
	return distance
}

// differs tests one channel, whose series has the given moments.
func (b *baseline) differs(i int, series []float64, mean, deviation float64) bool {
	before := b.deviation[i]
	floor := material*before + 1e-9*b.scale[i]
	doubt := math.Sqrt(1 + float64(len(series))/float64(b.steps)) // the baseline is an estimate too
	meanError, varianceError := standardErrors(series, mean)

	// A lull must not make the mean's error look small.
	meanError *= max(1, before/max(deviation, before/2))
	if math.Abs(mean-b.mean[i]) > max(floor, significant*doubt*meanError) {
		return true
	}
	if math.Abs(deviation-before) <= floor {
		return false
	}
	// A variance's error grows with it, so it is compared by its logarithm.
	errors := 2 * math.Log(deviation/before) * deviation * deviation / (doubt * varianceError)
	return deviation == 0 || math.Abs(errors) > significant || errors > significantIfLoud && deviation > muchLouder*before
}

// compareCost returns the mean cost over its bound, and whether that is high beyond
// doubt. Cost is a variance of sorts, and is held to the same test as loud noise.
func compareCost(costs []float64, bound float64) (ratio float64, exceeded bool) {
	mean := stat.Mean(costs, nil)
	meanError, _ := standardErrors(costs, mean)
	ratio = mean / bound
	return ratio, ratio > muchLouder*muchLouder && math.Log(ratio) > significantIfLoud*meanError/mean
}

// standardErrors estimates those of a series' mean and variance by batch means.
func standardErrors(series []float64, mean float64) (ofMean, ofVariance float64) {
	var means, variances [batches]float64
	for k := range batches {
		batch := series[k*len(series)/batches : (k+1)*len(series)/batches]
		means[k], variances[k] = stat.Mean(batch, nil), stat.MomentAbout(2, batch, mean, nil)
	}
	return standardError(means[:]), standardError(variances[:])
}

// standardError is that of the mean of a first-order autoregression, since a slow load outlasts a batch.
func standardError(series []float64) float64 {
	n := float64(len(series))
	correlation := stat.Correlation(series[1:], series[:len(series)-1], nil)
	if correlation = (n*correlation + 1) / (n - 3); !(correlation > 0) { // with Kendall's correction of its bias
		correlation = 0
	}
	correlation = min(correlation, 0.9)
	return stat.StdErr(stat.StdDev(series, nil), n) * math.Sqrt((1+correlation)/(1-correlation))
}
