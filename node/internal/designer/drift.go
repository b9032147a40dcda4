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
	// So many standard errors of a change are left out of the distance.
	chance = 3.5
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

// compare returns a lower bound on the squared Wasserstein distance between one
// step of the baseline and of the noise (Gelbrich's, channel by channel, less what
// chance explains), and whether any channel has changed beyond doubt.
func (b *baseline) compare(noise [][]float64) (distance float64, changed bool) {
	for i, series := range noise {
		if b.scale[i] == 0 {
			continue
		}
		moved, differs := b.compareChannel(i, series)
		distance, changed = distance+moved*moved/(b.scale[i]*b.scale[i]), changed || differs
	}
	return distance, changed
}

func (b *baseline) compareChannel(i int, series []float64) (moved float64, differs bool) {
	mean, deviation := stat.PopMeanStdDev(series, nil)
	before := b.deviation[i]
	doubt := math.Sqrt(1 + float64(len(series))/float64(b.steps)) // the baseline is an estimate too
	meanError, varianceError := standardErrors(series, mean)
	// A lull must not make the mean's error look small.
	meanError *= doubt * max(1, before/max(deviation, before/2, math.SmallestNonzeroFloat64))
	// A deviation's error grows with it, so it is compared by its logarithm.
	logError := 0.0
	if deviation > 0 {
		logError = doubt * varianceError / (2 * deviation * deviation)
	}
	shift, spread := math.Abs(mean-b.mean[i]), math.Exp(chance*logError)
	moved = math.Hypot(max(0, shift-chance*meanError), max(0, deviation/spread-before, before-deviation*spread))

	floor := material*before + 1e-9*b.scale[i]
	if shift > max(floor, significant*meanError) {
		return moved, true
	}
	if math.Abs(deviation-before) <= floor {
		return moved, false
	}
	errors := math.Log(deviation/before) / logError
	return moved, math.Abs(errors) > significant || errors > significantIfLoud && deviation > muchLouder*before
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
	return stat.StdErr(stat.StdDev(means[:], nil), batches), stat.StdErr(stat.StdDev(variances[:], nil), batches)
}
