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

	// halves has each row's spread in each half of the listening, and usual the narrower of the two.
	halves [2][]spread
	usual  []spread
}

type spread struct{ count, mean, low, high float64 }

func newLimits(loop Loop) limits {
	count := len(loop.Bounds)
	none := func() []spread { return slices.Repeat([]spread{{low: math.Inf(1), high: math.Inf(-1)}}, count) }
	return limits{
		rows: loop.Limits, bounds: loop.Bounds, values: make([]float64, count), states: loop.Plant.A.RawMatrix().Rows,
		halves: [2][]spread{none(), none()}, usual: none(),
	}
}

func (l *limits) measure(x, u []float64) {
	for k := range l.values {
		row := l.rows.RawRowView(k)
		l.values[k] = floats.Dot(row[:l.states], x[:l.states]) + floats.Dot(row[l.states:], u)
	}
}

func (l *limits) listen(half int) {
	for k, value := range l.values {
		s := &l.halves[half][k]
		s.count++
		s.mean, s.low, s.high = s.mean+(value-s.mean)/s.count, min(s.low, value), max(s.high, value)
	}
}

func (l *limits) settle() {
	for k, first := range l.halves[0] {
		if l.usual[k] = l.halves[1][k]; first.high-first.low < l.usual[k].high-l.usual[k].low {
			l.usual[k] = first
		}
	}
}

// ranged reports whether some row limits an input alone.
func (l *limits) ranged(input int) bool {
	for k := range l.bounds {
		if row := l.rows.RawRowView(k); row[l.states+input] != 0 && math.Abs(row[l.states+input]) == floats.Norm(row, 1) {
			return true
		}
	}
	return false
}

// broken returns a row that is past its limit, or -1.
func (l *limits) broken() int {
	for k, value := range l.values {
		if value > l.bounds[k] {
			return k
		}
	}
	return -1
}

// room is the way from a row's ordinary place to its limit. A row that
// ordinarily reaches its limit has at least the room that it takes anyway.
func (l *limits) room(k int) float64 { return max(l.bounds[k], l.usual[k].high) - l.usual[k].mean }

// furthest is the value that ends the probe. Gusts alone may pass a limit, since it holds only at some risk.
func (l *limits) furthest(k int) float64 {
	s := l.usual[k]
	return s.mean + 2*max(l.room(k), s.high-s.low)
}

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
