// Package uncertainty describes how a robot may differ from its model: as some cases, on which a design's
// bounds are computed, and as a bound at each frequency, which keeps the loop stable between and beyond them.
//
// Every error is put at the plant's input, so the plant gets F·u in place of u, with F = I + Δ.
package uncertainty

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"drinc/control"
	"drinc/internal/lti"
)

// A Loop is a plant under one controller.
type Loop struct {
	System     lti.System
	Controller lti.Youla
	Period     float64
}

// In returns the loop in one case, from the plant's own [w; v] and then r, to its own [x; u] and then d = Δ(u − r).
//
// A record's noise was worked out with the model, so it already holds Δ times the recorded commands.
// With those as r, the loop is what the robot of this case would have done in the record's disturbances.
func (l Loop) In(c control.ErrorCase) lti.StateSpace {
	n, m, p := l.System.Dims()
	loop, delta := l.System.ClosedLoop(l.Controller), errorOf(c, l.Period)
	order, extra, channels := loop.A.RawMatrix().Rows, delta.A.RawMatrix().Rows, l.System.Own+p
	// Each of these gives a signal from [the loop's state; Δ's state; w; v; r].
	all := lti.Eye(order + extra + channels + m)
	part := func(first, count int) *mat.Dense { return lti.Block(all, first, 0, count, order+extra+channels+m) }
	state, filter, noise := part(0, order), part(order, extra), lti.Mul(l.System.Select(p).T(), part(order+extra, channels))
	signals := lti.Add(lti.Mul(loop.C, state), lti.Mul(loop.D, noise))
	change := lti.Sub(lti.Block(signals, n, 0, m, order+extra+channels+m), part(order+extra+channels, m))
	d := lti.Add(lti.Mul(delta.C, filter), lti.Mul(delta.D, change))
	noise = lti.Add(noise, lti.Mul(lti.Above(l.System.B, mat.NewDense(p, m, nil)), d))
	next := lti.Above(lti.Add(lti.Mul(loop.A, state), lti.Mul(loop.B, noise)), lti.Add(lti.Mul(delta.A, filter), lti.Mul(delta.B, change)))
	output := lti.Above(lti.Mul(l.System.Select(m), signals), d)
	order += extra
	return lti.StateSpace{
		A: lti.Block(next, 0, 0, order, order), B: lti.Block(next, 0, order, order, channels+m),
		C: lti.Block(output, 0, 0, l.System.Own+2*m, order), D: lti.Block(output, 0, order, l.System.Own+2*m, channels+m),
	}
}

// Stable reports whether a loop's poles are inside the unit circle.
func Stable(loop lti.StateSpace) bool { return lti.SpectralRadius(loop.A) < 1-1e-9 }

// errorOf returns Δ.
func errorOf(c control.ErrorCase, period float64) lti.StateSpace {
	m, one := len(c.Gain), lateness(c.Lag/period, c.Delay/period)
	each := func(a *mat.Dense) *mat.Dense {
		var all mat.Dense
		all.Kronecker(lti.Eye(m), a)
		return &all
	}
	return lti.StateSpace{A: each(one.A), B: each(one.B), C: lti.Scaled(c.Gain, each(one.C), nil), D: lti.Sub(lti.Scaled(c.Gain, each(one.D), nil), lti.Eye(m))}
}

// lateness returns a lag and a delay, in periods, as a filter of unit gain.
func lateness(lag, delay float64) lti.StateSpace {
	// A longer delay is spread over this many all-pass sections, so that its order does not grow with the rate.
	const mostSections = 4
	section := func(a, c, d float64) lti.StateSpace {
		scalar := func(v float64) *mat.Dense { return mat.NewDense(1, 1, []float64{v}) }
		return lti.StateSpace{A: scalar(a), B: scalar(1), C: scalar(c), D: scalar(d)}
	}
	// The plant gets the lag's mean over each period. A lead mirrors a lag about 1.
	pole := math.Exp(-1 / math.Abs(lag))
	behind := lag * (1 - pole)
	filter := section(pole, behind*(1-pole), 1-behind)
	whole, part := math.Modf(delay)
	if part > 1e-9 {
		filter = filter.Then(section(0, part, 1-part))
	}
	sections := min(whole, mostSections)
	for range int(sections) {
		a := (whole - sections) / (whole + sections)
		filter = filter.Then(section(a, 1-a*a, -a))
	}
	return filter
}
