package gazebo

import (
	"math"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"drinc/params"
)

// blow returns the force on the tip at each tenth of a second from time zero.
func blow(w *Wind, samples int) []float64 {
	forces := make([]float64, samples)
	for i := range forces {
		forces[i] = w.Torque(time.Duration(i)*time.Second/10) / lever
	}
	return forces
}

func TestWindHasTheStatedMomentsBeforeAndAfterAShift(t *testing.T) {
	settings := readParams(t).Simulator
	wind := NewWind(settings)
	for _, want := range []params.Weather{settings.Weather, settings.Shifted} {
		forces := blow(wind, 200_000)
		mean, rms := stat.MeanStdDev(forces, nil)
		if math.Abs(mean-want.Mean) > 0.05*want.Gust || math.Abs(rms/want.Gust-1) > 0.05 {
			t.Errorf("the mean is %g and the gusts are %g, want %+v", mean, rms, want)
		}
		const second = 10
		correlation := stat.Correlation(forces[second:], forces[:len(forces)-second], nil)
		if want := math.Exp(-1/want.Duration) * math.Cos(2*math.Pi*want.Frequency); math.Abs(correlation-want) > 0.03 {
			t.Errorf("the correlation over a second is %g, want %g", correlation, want)
		}
		wind.Shift()
	}
}

func TestSeedRepeatsTheWindButAResetDoesNot(t *testing.T) {
	settings := readParams(t).Simulator
	wind := NewWind(settings)
	first, afterReset := blow(wind, 20), blow(wind, 20)
	if !slices.Equal(first, blow(NewWind(settings), 20)) {
		t.Error("one seed gave two winds")
	}
	if afterReset[0] != settings.Weather.Mean || slices.Equal(first, afterReset) {
		t.Errorf("after a reset the wind is %v, want new gusts that rise from the mean", afterReset)
	}
}
