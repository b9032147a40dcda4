// Package model tells a wrong model from noise. What a right model leaves
// unexplained may be biased and coloured, but given its own past it does not
// depend on the state or the input. This is Granger's test of causality.
package model

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"drinc/control"
	"drinc/design"
	"drinc/internal/lti"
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
	var fit Fit
	if problem.Check() != nil || fit.judge(problem) != nil || len(fit.Misfits) == 0 {
		return ""
	}
	return fmt.Sprintf("the model does not fit the record (%s follows %s), and the bounds hold only for the model; drinc check --samples says more",
		fit.Misfits[0].Residual, fit.Misfits[0].Follows)
}

// Test examines the problem's record against its plant.
func Test(problem design.Problem) (Fit, error) {
	noise, observer, err := problem.Noise()
	if err != nil {
		return Fit{}, err
	}
	fit := Fit{Observer: observer}
	fit.describe(problem, noise)
	return fit, fit.judge(problem)
}

// judge sets Untested or Misfits.
func (f *Fit) judge(problem design.Problem) error {
	logs := slices.DeleteFunc(slices.Clone(problem.Record.Runs), func(r design.Run) bool { return r.W != nil })
	if len(logs) == 0 && len(problem.Record.Runs) > 0 {
		f.Untested = "that needs a log of u and y, and this record holds noise"
		return nil
	}
	steps, lacksStates := 0, false
	for _, log := range logs {
		if !suits(log, problem.Plant) {
			return errors.New("the record does not suit the plant")
		}
		steps, lacksStates = steps+log.Len(), lacksStates || log.X == nil
	}
	var estimator *observer
	if lacksStates {
		var err error
		if estimator, err = newObserver(problem); err != nil {
			return err
		}
	}

	plant := lti.Plant(problem.Plant)
	onW := regression{stride: 1 + steps/(maxRows+1)}
	onV := onW
	// A log has one u for each step. If a command changed within the step, its mean misses
	// the state by up to (A − I)B/8 times the change, which may be twice that of the means.
	var motion, timing stepSizes
	withinStep := lti.Times(0.25, lti.Sub(lti.Mul(plant.A, plant.B), plant.B))
	var correction *mat.Dense // what an error in the state makes of the observer's residual
	if lacksStates {
		correction = lti.Mul(lti.Block(estimator.gain, 0, 0, estimator.system.Own, plant.C.RawMatrix().Rows), plant.C)
		withinStep = lti.Mul(correction, withinStep)
	}
	for _, log := range logs {
		acts := acting(plant, log.U)
		u, earlierU := signal{"u", acts, 0}, signal{"u", acts, -1}
		// The command that is to act next shows a delay that is too long.
		next := actingSooner(plant, log.U, 1)
		var r residuals
		if lacksStates {
			// Step t's correction answers for the step before, and it has the long memory of the observer's error.
			r = estimator.residuals(log)
			onW.add(signal{"w", r.w, 0}, r.v, r.known, 24, earlierU, signal{"u", acts, -2}, signal{"u", next, -1}, signal{"y", log.Y, -1}, signal{"y", log.Y, -2})
			motion.add(lti.Mul(r.x, correction.T()), r.known)
		} else {
			r = fromStates(plant, log, acts)
			onW.add(signal{"w", r.w, 0}, r.w, r.known, 4, signal{"x", r.x, 0}, u, earlierU, signal{"u", next, 0})
			onV.add(signal{"v", r.v, 0}, r.v, r.known, 4, signal{"x", r.x, 0}) // not on u, which feedback makes depend on v
			motion.add(r.x, r.known)
		}
		timing.add(lti.Mul(acts, withinStep.T()), r.known)
	}
	// Timing excuses only so much, or a slowly sampled plant would have no test.
	const mostOfMotion = 0.05
	excused := timing.variances(1)
	for i, most := range motion.variances(mostOfMotion) {
		excused[i] = min(excused[i], most)
	}
	switch {
	case onW.rows < onW.rowsNeeded():
		f.Untested = fmt.Sprintf("that needs about %d more steps in one unbroken run", onW.rowsNeeded()-onW.rows+onW.lags)
	case lacksStates:
		f.Misfits = onW.misfits(0, excused)
		for i := range f.Misfits {
			f.Misfits[i].Follows = "u and y" // feedback ties them, and nothing tells which is the cause
		}
	default:
		// Exact states show even the slight curvature that every real plant has.
		// It is all there is in the residual of a state that no noise reaches.
		const ofNoise, ofMotion = 0.02, 0.01
		for i, least := range motion.variances(ofMotion) {
			excused[i] = max(excused[i], least)
		}
		f.Misfits = append(onW.misfits(ofNoise, excused), onV.misfits(ofNoise, nil)...)
	}
	return nil
}

// stepSizes sums the squares of each state's change in a step.
type stepSizes struct {
	squares []float64
	count   float64
}

func (s *stepSizes) add(x *mat.Dense, known []bool) {
	if s.squares == nil {
		s.squares = make([]float64, x.RawMatrix().Cols)
	}
	for t := range len(known) - 1 {
		if !known[t] {
			continue
		}
		s.count++
		for i, next := range x.RawRowView(t + 1) {
			s.squares[i] += (next - x.At(t, i)) * (next - x.At(t, i))
		}
	}
}

// variances returns the mean squares of that share of each change.
func (s stepSizes) variances(share float64) []float64 {
	return floats.ScaleTo(make([]float64, len(s.squares)), share*share/s.count, s.squares)
}

// suits reports whether a log has the plant's shapes.
func suits(log design.Run, plant control.Plant) bool {
	n, m, p := plant.Dims()
	has := func(signal *mat.Dense, cols int) bool {
		return signal != nil && !signal.IsEmpty() && signal.RawMatrix().Rows == log.Len() && signal.RawMatrix().Cols == cols
	}
	outside := func(row int) bool { return row < 0 || row >= log.Len() }
	return has(log.U, m) && has(log.Y, p) && (log.X == nil || has(log.X, n)) && !slices.ContainsFunc(log.Lost, outside)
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
