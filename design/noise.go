package design

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"drinc/design/internal/noisemodel"
	"drinc/internal/dense"
	"drinc/internal/lti"
)

// Noise returns the problem's record as runs of noise. A log gives w = x' − Ax − Bu and
// v = y − Cx − Du, and loses its last row and the rows of a delay. A lost measurement
// does not end a run: its noise is filled in.
//
// If any log lacks x, the estimate of a Kalman filter tuned by Guess stands in for x in
// every log, and observer is true. That filter is the same for every record, so the noise of
// two records can be compared.
func (p Problem) Noise() (noise Record, observer bool, err error) {
	e, err := p.explainAsGuessed()
	return e.noise, e.estimator != nil, err
}

// CorrectedNoise is Noise as a design takes it. Where x is estimated, the filter is fitted to the
// record and allows for the lasting loads in it, which would bias the filter of Noise.
func (p Problem) CorrectedNoise() (noise Record, observer bool, err error) {
	e, err := p.explainAsGuessed()
	if err == nil {
		e, err = p.correct(e)
	}
	return e.noise, e.estimator != nil, err
}

// An explanation is a record as noise. If x had to be estimated, it has the observer and its innovations.
type explanation struct {
	noise       Record
	estimator   *noisemodel.Observer
	innovations []float64
}

func (p Problem) explainAsGuessed() (explanation, error) {
	if err := p.Check(); err != nil {
		return explanation{}, err
	}
	return p.explain(noisemodel.Model{White: p.guess()})
}

// explain turns the record into noise. If it needs an observer, it takes that of the model.
func (p Problem) explain(model noisemodel.Model) (e explanation, err error) {
	for i, run := range p.Record.Runs {
		if err := run.check(i, p.Plant); err != nil {
			return e, err
		}
	}
	system := p.bareSystem()
	if slices.ContainsFunc(p.Record.Runs, func(r Run) bool { return r.Y != nil && r.X == nil }) {
		if e.estimator, err = noisemodel.NewObserver(system, model); err != nil {
			return e, err
		}
	}
	integrals, _ := system.Integrals()
	if e.estimator == nil { // a recorded state drifts, even if nothing depends on it
		system.A, system.B, integrals = p.Plant.A, p.Plant.B, nil
	}
	for i, run := range p.Record.Runs {
		if run.W == nil {
			if run = p.aligned(run); run.Y != nil && e.estimator != nil {
				estimate := e.estimator.Run(dense.View(run.U), dense.View(run.Y), run.Lost)
				run.X, run.Y, run.Lost = estimate.States.Gonum(), estimate.Y.Gonum(), nil
				e.innovations = append(e.innovations, estimate.Innovations.Data...)
			}
			if run = residuals(system, run); run.W == nil {
				continue
			}
			if !lti.Finite(run.W) || !lti.Finite(run.V) {
				return explanation{}, fmt.Errorf("run %d of the record holds numbers too large to compute with", i+1)
			}
			for _, state := range integrals { // the controller keeps these itself
				lti.Block(run.W, 0, state, run.Len(), 1).Zero()
			}
		}
		e.noise.Runs = append(e.noise.Runs, run)
	}
	return e, nil
}

// correct explains the record anew, with the observer for the noise that a first explanation shows.
func (p Problem) correct(first explanation) (explanation, error) {
	if first.estimator == nil {
		return first, nil
	}
	n, _, outputs := p.Plant.Dims()
	innovations := dense.Of(len(first.innovations)/outputs, outputs, first.innovations)
	model := noisemodel.Fit(p.bareSystem(), first.estimator.Controller(), innovations, p.guess(), p.guess()[:n], false)
	if _, err := noisemodel.NewObserver(p.bareSystem(), model); err != nil {
		return first, nil //nolint:nilerr // levels too far apart for a filter: the guess has one
	}
	return p.explain(model)
}

// lostRows returns how many rows at the start of a log have no known input.
func (p Problem) lostRows() (rows int) {
	_, m, _ := p.Plant.Dims()
	for input := range m {
		rows = max(rows, lti.Plant(p.Plant).Memory(input))
	}
	return rows
}

// aligned pairs each row of a log with the inputs that act at it, and takes the feedthrough
// out of y. It returns an empty run if fewer than two rows are left.
func (p Problem) aligned(log Run) Run {
	n, m, outputs := p.Plant.Dims()
	first := p.lostRows()
	rows := log.Len() - first
	if rows < 2 {
		return Run{}
	}
	inputs := func(earlier int) *mat.Dense {
		u := mat.NewDense(rows, m, nil)
		for j := range m {
			if from := first - lti.Plant(p.Plant).DelayOf(j) - earlier; from >= 0 {
				lti.Block(u, 0, j, rows, 1).Copy(lti.Block(log.U, from, j, rows, 1))
			}
		}
		return u
	}
	run := Run{
		U: inputs(0), Y: lti.Block(log.Y, first, 0, rows, outputs),
		Source: log.Source, Lines: log.Lines[min(first, len(log.Lines)):], Times: log.Times[min(first, len(log.Times)):],
	}
	if p.Plant.D != nil {
		run.Y = lti.Sub(run.Y, lti.Mul(inputs(1), p.Plant.D.T()))
	}
	if log.X != nil {
		run.X = lti.Block(log.X, first, 0, rows, n)
	}
	for _, row := range log.Lost {
		if row >= first {
			run.Lost = append(run.Lost, row-first)
		}
	}
	return run
}

// residuals returns the noise that explains an aligned log with states. Where a lost row
// hides a step's noise, that of the step before is repeated, which keeps the timing of the rest.
func residuals(model lti.System, log Run) Run {
	n, _, outputs := model.Dims()
	rows := max(log.Len()-1, 0)
	hidden := make([]bool, rows+1)
	for _, row := range log.Lost {
		hidden[max(row-1, 0)], hidden[row] = true, true
	}
	first := slices.Index(hidden[:rows], false)
	if first < 0 {
		return Run{}
	}
	noise := Run{
		W: mat.NewDense(rows-first, n, nil), V: mat.NewDense(rows-first, outputs, nil), Source: log.Source,
		Lines: log.Lines[min(first, len(log.Lines)):min(rows, len(log.Lines))], Times: log.Times[min(first, len(log.Times)):min(rows, len(log.Times))],
	}
	ab := lti.Beside(model.A, model.B)
	var xu []float64
	for t := first; t < rows; t++ {
		w, v := noise.W.RawRowView(t-first), noise.V.RawRowView(t-first)
		if hidden[t] {
			copy(w, noise.W.RawRowView(t-first-1))
			copy(v, noise.V.RawRowView(t-first-1))
			continue
		}
		xu = append(append(xu[:0], log.X.RawRowView(t)...), log.U.RawRowView(t)...)
		for i, seen := range log.X.RawRowView(t + 1) {
			w[i] = unexplained(seen, ab.RawRowView(i), xu)
		}
		for i, seen := range log.Y.RawRowView(t) {
			v[i] = unexplained(seen, model.C.RawRowView(i), xu)
		}
	}
	return noise
}

// unexplained returns seen − row·cause, as exactly 0 where that is only
// rounding, so that a channel without noise is recognised as one.
func unexplained(seen float64, row, cause []float64) float64 {
	size := math.Abs(seen)
	for j, a := range row {
		seen -= a * cause[j]
		size += math.Abs(a * cause[j])
	}
	if math.Abs(seen) < 1e-14*size {
		return 0
	}
	return seen
}
