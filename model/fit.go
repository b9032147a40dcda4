// Package model tells a wrong model from noise. What a right model leaves
// unexplained may be biased and coloured, but given its own past it does not
// depend on the state or the input. This is Granger's test of causality.
package model

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"drinc/design"
)

// Fit is the outcome of Test.
type Fit struct {
	// Steps counts the rows of noise, and Channels describes each of [w; v].
	Steps    int
	Channels []Channel
	// Observer says that an estimate stood in for the states.
	Observer bool
	// Untested says why there is no verdict, or is empty.
	Untested string
	// Misfits is empty if the model fits.
	Misfits []Misfit
}

// Channel describes one channel of the residuals.
type Channel struct {
	Name                string
	Mean, RMS, Min, Max float64
	OutsideSupport      bool
}

// Misfit is a residual that depends on the state or the input.
type Misfit struct {
	// Residual names an entry of w or v, and Follows the signal that explains most of it.
	Residual, Follows string
	// Share is the part that all signals explain of what the residual's past does not.
	Share float64
}

// Warning returns one sentence if the problem's log contradicts its plant, and
// else nothing: a record that cannot be tested is for the design to refuse.
func Warning(problem design.Problem) string {
	if !slices.ContainsFunc(problem.Record.Runs, isLog) {
		return ""
	}
	fit, err := Test(problem)
	if err != nil || len(fit.Misfits) == 0 {
		return ""
	}
	return fmt.Sprintf("the model does not fit the record (%s follows %s), and the bounds hold only for the model; drinc check --samples says more",
		fit.Misfits[0].Residual, fit.Misfits[0].Follows)
}

func isLog(run design.Run) bool { return run.W == nil }

// Test examines the problem's record against its plant.
func Test(problem design.Problem) (Fit, error) {
	delay := problem.Plant.Delay
	// Noise drops these runs. Dropping them first keeps the rest in step with it.
	runs := slices.DeleteFunc(slices.Clone(problem.Record.Runs), func(r design.Run) bool { return r.W == nil && r.Len() < delay+2 })
	problem.Record.Runs = runs
	noise, observer, err := problem.Noise()
	if err != nil {
		return Fit{}, err
	}
	fit := Fit{Observer: observer}
	fit.describe(problem, noise)

	var onW, onV regression
	for i, log := range runs {
		if log.W != nil {
			continue
		}
		w, v := signal{"w", noise.Runs[i].W, 0}, signal{"v", noise.Runs[i].V, 0}
		u, earlierU := signal{"u", log.U, 0}, signal{"u", log.U, -1}
		if observer {
			// An estimate's residuals have the long memory of the observer's error.
			onW.add(w, 24, u, earlierU, signal{"y", log.Y, delay}, signal{"y", log.Y, delay - 1})
			continue
		}
		x := signal{"x", log.X, delay}
		onW.add(w, 4, x, u, earlierU)
		onV.add(v, 4, x) // not on u, which feedback makes depend on v
	}
	switch {
	case !slices.ContainsFunc(runs, isLog) && len(runs) > 0:
		fit.Untested = "that needs a log of u and y, and this record holds noise"
	case onW.rows < onW.rowsNeeded():
		fit.Untested = fmt.Sprintf("that needs about %d more steps in one unbroken run", onW.rowsNeeded()-onW.rows+onW.lags)
	case observer:
		fit.Misfits = onW.misfits(0)
		for i := range fit.Misfits {
			fit.Misfits[i].Follows = "u and y" // feedback ties them, and nothing tells which is the cause
		}
	default:
		// Exact states show even the slight curvature that every real plant has.
		const negligible = 0.02
		fit.Misfits = append(onW.misfits(negligible), onV.misfits(negligible)...)
	}
	return fit, nil
}

func (f *Fit) describe(problem design.Problem, noise design.Record) {
	for _, run := range noise.Runs {
		f.Steps += run.Len()
	}
	if f.Steps == 0 {
		return
	}
	n, _, p := problem.Plant.Dims()
	for i := range n + p {
		name, column, of := "w", i, func(r design.Run) *mat.Dense { return r.W }
		if i >= n {
			name, column, of = "v", i-n, func(r design.Run) *mat.Dense { return r.V }
		}
		c := Channel{Name: fmt.Sprint(name, column+1), Min: math.Inf(1), Max: math.Inf(-1)}
		for _, run := range noise.Runs {
			for _, value := range mat.Col(nil, column, of(run)) {
				c.Mean, c.RMS, c.Min, c.Max = c.Mean+value, c.RMS+value*value, min(c.Min, value), max(c.Max, value)
			}
		}
		c.Mean, c.RMS = c.Mean/float64(f.Steps), math.Sqrt(c.RMS/float64(f.Steps))
		s := problem.Support
		c.OutsideSupport = !f.Observer && (s.Lower != nil && c.Min < s.Lower[i] || s.Upper != nil && c.Max > s.Upper[i])
		f.Channels = append(f.Channels, c)
	}
}
