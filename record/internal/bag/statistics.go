package bag

import (
	"cmp"
	"slices"
	"time"
)

// quantile returns the value that the given share of count values lies below, or
// zero if there are none.
func quantile[T cmp.Ordered](share float64, count int, value func(int) T) (result T) {
	if count < 1 {
		return result
	}
	values := make([]T, count)
	for i := range values {
		values[i] = value(i)
	}
	slices.Sort(values)
	return values[int(share*float64(count))]
}

func median[T cmp.Ordered](values []T) T {
	return quantile(0.5, len(values), func(i int) T { return values[i] })
}

// runningMedian keeps steps and ramps, and removes what lasts less than reach values.
func runningMedian(values []float64, reach int) []float64 {
	medians := make([]float64, len(values))
	var window []float64 // values[from:to], sorted
	from, to := 0, 0
	for j := range values {
		half := min(reach, j, len(values)-1-j)
		for ; to <= j+half; to++ {
			at, _ := slices.BinarySearch(window, values[to])
			window = slices.Insert(window, at, values[to])
		}
		for ; from < j-half; from++ {
			at, _ := slices.BinarySearch(window, values[from])
			window = slices.Delete(window, at, at+1)
		}
		medians[j] = window[half]
	}
	return medians
}

// meanInterval is the mean time between samples, leaving out dropouts and bursts.
func meanInterval(samples []event) time.Duration {
	interval := func(i int) time.Duration { return samples[i+1].time() - samples[i].time() }
	usual := quantile(0.5, len(samples)-1, interval)
	var sum, count time.Duration
	for i := range len(samples) - 1 {
		if (interval(i) - usual).Abs() <= usual*3/5 {
			sum, count = sum+interval(i), count+1
		}
	}
	return sum / max(count, 1)
}
