package tracking

import (
	"math"
	"sort"
)

// A Waypoint is a reference's value at a time in seconds. Its Speed and Acceleration are NaN if they are not known.
type Waypoint struct{ Time, Value, Speed, Acceleration float64 }

// At returns the waypoint that has only a value.
func At(time, value float64) Waypoint { return Waypoint{time, value, math.NaN(), math.NaN()} }

// A Path is one reference over time: at least one waypoint, in order. Before the first and after the last it is held.
// Between two it is a straight line, a cubic if both have speeds, and a quintic if both have accelerations too.
type Path []Waypoint

// At returns the path's value at a time.
func (p Path) At(time float64) float64 {
	next := sort.Search(len(p), func(i int) bool { return p[i].Time > time })
	if next == 0 || next == len(p) {
		return p[max(0, next-1)].Value
	}
	a, b := &p[next-1], &p[next]
	span := b.Time - a.Time
	s, rise := (time-a.Time)/span, b.Value-a.Value
	// Each order adds a term that leaves the lower derivatives at both ends as they are.
	value, r := a.Value+s*rise, 1-s
	first, last := a.Speed*span-rise, rise-b.Speed*span
	if math.IsNaN(first + last) {
		return value
	}
	value += s * r * (r*first + s*last)
	first, last = a.Acceleration*span*span/2+2*first-last, b.Acceleration*span*span/2+2*last-first
	if math.IsNaN(first + last) {
		return value
	}
	return value + s*s*r*r*(r*first+s*last)
}

// Sample returns the references for Follow at a time, with a path for each chosen output. It appends to dst[:0].
func (l *Law) Sample(dst []float64, paths []Path, now float64) []float64 {
	knots := l.Knots[:1]
	for _, p := range paths {
		if len(p) > 1 && p[len(p)-1].Time > now {
			knots = l.Knots
		}
	}
	dst = dst[:0]
	for _, knot := range knots {
		for _, p := range paths {
			dst = append(dst, p.At(now+float64(knot)*l.period))
		}
	}
	return dst
}
