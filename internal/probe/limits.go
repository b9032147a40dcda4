package probe

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// limits follows the rows of the limits, and remembers where they lay without a probe.
type limits struct {
	rows           *mat.Dense
	bounds, values []float64
	states         int

	mean, low, high []float64
	heard           int
}

func newLimits(loop Loop) limits {
	count := len(loop.Bounds)
	return limits{
		rows: loop.Limits, bounds: loop.Bounds, values: make([]float64, count), states: loop.Plant.A.RawMatrix().Rows,
		mean: make([]float64, count), low: slices.Repeat([]float64{math.Inf(1)}, count), high: slices.Repeat([]float64{math.Inf(-1)}, count),
	}
}

func (l *limits) measure(x, u []float64) {
	for k := range l.values {
		row := l.rows.RawRowView(k)
		l.values[k] = floats.Dot(row[:l.states], x[:l.states]) + floats.Dot(row[l.states:], u)
	}
}

func (l *limits) listen() {
	l.heard++
	for k, value := range l.values {
		l.mean[k] += (value - l.mean[k]) / float64(l.heard)
		l.low[k], l.high[k] = min(l.low[k], value), max(l.high[k], value)
	}
}

func (l *limits) broken() bool {
	for k, value := range l.values {
		if value > l.bounds[k] {
			return true
		}
	}
	return false
}

// room is the way from a row's ordinary place to its limit. A row that
// ordinarily reaches its limit has at least the room that it takes anyway.
func (l *limits) room(k int) float64 { return max(l.bounds[k]-l.mean[k], l.high[k]-l.mean[k]) }

// furthest is the value beyond which the probe is to blame: the limit, unless disturbances alone may get there.
func (l *limits) furthest(k int) float64 { return max(l.bounds[k], l.mean[k]+2*(l.high[k]-l.low[k])) }

// describe names what a row limits, and returns the factor that takes the row's value to that.
func (l *limits) describe(k int) (name string, factor float64) {
	row := l.rows.RawRowView(k)
	switch at := slices.IndexFunc(row, func(entry float64) bool { return entry != 0 }); {
	case at < 0 || floats.Norm(row[at+1:], 1) > 0:
		return fmt.Sprintf("row %d of the limits", k+1), 1
	case at < l.states:
		return fmt.Sprintf("state %d", at+1), 1 / row[at]
	default:
		return fmt.Sprintf("command %d", at-l.states+1), 1 / row[at]
	}
}
