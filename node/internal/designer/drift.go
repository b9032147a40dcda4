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
// step of the baseline and of the noise (Gelbrich's, channel by channel), and
// whether any channel has changed by more than chance.
func (b *baseline) compare(noise [][]float64) (distance float64, changed bool) {
	for i, series := range noise {
		if b.scale[i] == 0 {
			continue
		}
		mean, deviation := stat.PopMeanStdDev(series, nil)
		shift, growth := math.Abs(mean-b.mean[i]), math.Abs(deviation-b.deviation[i])
		distance += (shift*shift + growth*growth) / (b.scale[i] * b.scale[i])

		// The baseline is an estimate too, and the noisier of the two sets the error.
		doubt := significant * math.Sqrt(1+float64(len(series))/float64(b.steps))
		quieter := max(1, b.deviation[i]/max(deviation, b.deviation[i]/2))
		meanError, varianceError := standardErrors(series, mean)
		floor := material*b.deviation[i] + 1e-9*b.scale[i]
		changed = changed || shift > max(floor, doubt*quieter*meanError) ||
			growth > floor && growth*(deviation+b.deviation[i]) > doubt*quieter*quieter*varianceError
	}
	return distance, changed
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
