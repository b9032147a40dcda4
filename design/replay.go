package design

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"drinc/design/internal/bound"
	"drinc/internal/dense"
	"drinc/internal/lti"
)

// runIn calls visit with the ranges of rows that lead up to the record's start. The record is
// taken as a ring, so that its first steps have a past and none has to be left out.
func (s *samples) runIn(visit func(first, last int)) {
	for left := s.steps/4 + min(8*s.settling, 4*s.steps); left > 0; {
		rows := (left-1)%s.steps + 1
		visit(s.steps-rows, s.steps)
		left -= rows
	}
}

// replay drives a system from the plant's own [w; v] with the record, its runs end to end.
// It returns the outputs of the run-in and of the record, with a row for each step.
func (s *samples) replay(system lti.StateSpace) (before, outputs dense.Matrix) {
	return s.replayRows(system, s.rows)
}

// replayRows is replay for a system that takes more than the noise.
func (s *samples) replayRows(system lti.StateSpace, rows dense.Matrix) (before, outputs dense.Matrix) {
	state := make([]float64, system.A.RawMatrix().Rows)
	var earlier []float64
	s.runIn(func(first, last int) { earlier = append(earlier, system.Run(state, rows.Slice(first, last)).Data...) })
	outputs = system.Run(state, rows)
	return dense.Of(len(earlier)/outputs.Cols, outputs.Cols, earlier), outputs
}

// ownLoop returns a controller's loop from the plant's own [w; v] to its own [x; u].
func (s *samples) ownLoop(controller lti.Youla) lti.StateSpace {
	_, m, p := s.system.Dims()
	return s.system.ClosedLoop(controller).Between(s.system.Select(m), s.system.Select(p).T())
}

// signals returns the plant's own [x; u] under a controller, at each step of the record.
func (s *samples) signals(controller lti.Youla, offset []float64) dense.Matrix {
	return s.signalsOf(s.ownLoop(controller), s.rows, offset)
}

func (s *samples) signalsOf(loop lti.StateSpace, rows dense.Matrix, offset []float64) dense.Matrix {
	_, signals := s.replayRows(loop, rows)
	signals.AddToRows(offset)
	dense.AddProduct(signals, 1, s.errorDraws(), s.errorRoot)
	return signals
}

// errorDraws stands in for the error of an estimated state. A row times errorRoot is one step's error.
func (s *samples) errorDraws() dense.Matrix {
	if s.estimator == nil {
		return dense.New(s.steps, 0)
	}
	if s.draws.Rows == 0 {
		size := s.errorRoot.Rows
		_, innovations := s.replay(s.bareSystem().Innovations(s.estimator.Controller()))
		s.draws = s.estimator.Errors(s.errorRoot.Columns(0, size), innovations, gaussianDraws(s.steps, size))
	}
	return s.draws
}

// gaussianDraws returns rows that are always the same, and of exactly unit covariance.
func gaussianDraws(count, size int) dense.Matrix {
	rng, draws := rand.New(rand.NewPCG(1, 1)), dense.New(size, count)
	for i := range size {
		row := draws.Row(i)
		for k := range row {
			row[k] = rng.NormFloat64()
		}
		if count > size {
			floats.AddConst(-floats.Sum(row)/float64(count), row)
			for j := range i {
				floats.AddScaled(row, -floats.Dot(row, draws.Row(j))/float64(count), draws.Row(j))
			}
		}
		floats.Scale(math.Sqrt(float64(count))/floats.Norm(row, 2), row)
	}
	return draws.Transposed()
}

// startUpCosts returns the cost of each step of the record under the start-up LQG.
func (s *samples) startUpCosts() []float64 {
	if s.lqgCosts == nil {
		signals := s.signals(s.startUp, make([]float64, s.errorRoot.Cols))
		s.lqgCosts = squaredRows(through(signals, s.costRows, nil))
	}
	return s.lqgCosts
}

// through returns rows·z + offset for the z in each row of signals.
func through(signals dense.Matrix, rows *mat.Dense, offset []float64) dense.Matrix {
	if offset == nil {
		offset = make([]float64, rows.RawMatrix().Rows)
	}
	return bound.Outputs(signals, dense.From(rows.T()), offset)
}

func squaredRows(a dense.Matrix) []float64 {
	squares := make([]float64, a.Rows)
	for i := range squares {
		squares[i] = floats.Dot(a.Row(i), a.Row(i))
	}
	return squares
}
