package design

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"drinc/control"
	"drinc/internal/dense"
	"drinc/internal/lti"
)

// compareWithLQG warns if the horizon makes the design cost more than an LQG fitted to the
// same record. Where ending the response costs little, any excess is the price of the guarantee instead.
func (j *job) compareWithLQG(c *control.Controller) {
	if j.family.Excess() <= tolerableExcess {
		return
	}
	moments := dense.New(j.channels(), j.channels())
	for _, run := range j.runs {
		dense.AddProductT(moments, 1/float64(j.steps), run, run)
	}
	lqg, lqgErr := control.NewLQG(j.Plant, j.Weights, lti.Symmetric(moments.Gonum()))
	filter, filterErr := control.NewFilter(c, j.Weights)
	if lqgErr != nil || filterErr != nil {
		return
	}
	history := control.NewHistory(j.Plant)
	designed := j.replay(history.Reset, func(u, y []float64) {
		history.Measure(y)
		filter.Command(u, history)
		history.Apply(u)
	})
	classic := j.replay(func() { lqg.Reset(nil) }, func(u, y []float64) {
		lqg.Measure(y)
		lqg.Command(u)
		lqg.Apply(u)
	})
	// Limits that hold the loop far from rest can cost much more, and no horizon helps with that.
	if ratio := designed / classic; ratio > 1+tolerableExcess && ratio < math.Pow(1+j.family.Excess(), 4) {
		j.warn("a horizon of %d forces the loop to rest too soon: on this record the design costs %.3g per step and LQG %.3g; "+
			"raise design.horizon", j.horizon, designed, classic)
	}
}

// replay returns the cost per step of a control law on the start of the record, each run from rest.
func (f *frame) replay(reset func(), law func(u, y []float64)) float64 {
	const mostSteps = 20_000
	n, m, p := f.system.Dims()
	own := f.system.Own
	dynamics, sensors, root := dense.From(lti.Beside(f.system.A, f.system.B)), dense.From(f.system.C), dense.From(f.costRows)
	signals, next, y, weighted := make([]float64, n+m), make([]float64, n), make([]float64, p), make([]float64, root.Rows)
	total, steps := 0.0, 0
	for _, run := range f.runs {
		reset()
		clear(signals)
		for t := 0; t < run.Rows && steps < mostSteps; t++ {
			copy(y, run.Row(t)[own:])
			sensors.AddMulVec(y, signals[:n])
			law(signals[n:], y)
			clear(weighted)
			root.AddMulVec(weighted, signals)
			total, steps = total+floats.Dot(weighted, weighted), steps+1
			clear(next)
			copy(next, run.Row(t)[:own])
			dynamics.AddMulVec(next, signals)
			copy(signals, next)
		}
	}
	return total / float64(steps)
}
