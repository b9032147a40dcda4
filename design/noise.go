package design

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"drinc/internal/lti"
)

// Noise returns the problem's record as runs of noise. A log gives
// w = x' − Ax − Bu and v = y − Cx, and loses its last row and the rows of a delay.
// If any log lacks x, the estimate of a Kalman filter tuned by Guess stands in
// for x in every log, and observer is true.
func (p Problem) Noise() (noise Record, observer bool, err error) {
	if err := p.Check(); err != nil {
		return Record{}, false, err
	}
	for i, run := range p.Record.Runs {
		if err := run.check(i, p.Plant); err != nil {
			return Record{}, false, err
		}
		observer = observer || run.Y != nil && run.X == nil
	}
	var estimator *stateObserver
	if observer {
		if estimator, err = newObserver(p); err != nil {
			return Record{}, false, err
		}
	}
	for i, run := range p.Record.Runs {
		if run.W == nil {
			if run.Len() < p.Plant.Delay+2 {
				continue
			}
			run = run.undelayed(p.Plant.Delay)
			if observer {
				run.X = estimator.states(run.U, run.Y)
			}
			run = p.residuals(run)
			if !lti.Finite(run.W) || !lti.Finite(run.V) {
				return Record{}, false, fmt.Errorf("run %d of the record holds numbers too large to compute with", i+1)
			}
		}
		noise.Runs = append(noise.Runs, run)
	}
	return noise, observer, nil
}

// undelayed pairs each row of a log with the input that acts at it.
func (r Run) undelayed(delay int) Run {
	rows := r.Len() - delay
	from := func(signal *mat.Dense, first int) *mat.Dense {
		if signal == nil {
			return nil
		}
		_, cols := signal.Dims()
		return lti.Block(signal, first, 0, rows, cols)
	}
	return Run{
		U: from(r.U, 0), Y: from(r.Y, delay), X: from(r.X, delay),
		Source: r.Source, Lines: r.Lines[min(delay, len(r.Lines)):], Times: r.Times[min(delay, len(r.Times)):],
	}
}

// residuals returns the noise that explains an undelayed log with states.
func (p Problem) residuals(log Run) Run {
	n, _, outputs := p.Plant.Dims()
	rows := log.Len() - 1
	noise := Run{
		W: mat.NewDense(rows, n, nil), V: mat.NewDense(rows, outputs, nil),
		Source: log.Source, Lines: log.Lines[:min(rows, len(log.Lines))], Times: log.Times[:min(rows, len(log.Times))],
	}
	ab := lti.Beside(p.Plant.A, p.Plant.B)
	var xu []float64
	for t := range rows {
		xu = append(append(xu[:0], log.X.RawRowView(t)...), log.U.RawRowView(t)...)
		for i := range n {
			noise.W.Set(t, i, unexplained(log.X.At(t+1, i), ab.RawRowView(i), xu))
		}
		for i := range outputs {
			noise.V.Set(t, i, unexplained(log.Y.At(t, i), p.Plant.C.RawRowView(i), xu))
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
