package pem

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"drinc/internal/dense"
)

// Excitation is what the commands of a log do beyond linear feedback. Only that tells the plant
// from its disturbances: without it, some colour of theirs makes almost any plant explain the log.
type Excitation struct {
	// Feedback says that the commands follow the measurements.
	Feedback bool
	// Instant says that, without feedback, a measurement follows the command of its own row.
	Instant bool
	// Probed says of each input that it has a part of its own.
	Probed []bool
	// signal has a row for each step.
	signal dense.Matrix
}

// Excite finds the excitation as what is left of u once it is regressed on its own past, and on y up to the same step.
func Excite(runs []Run) Excitation {
	// An error this small, beside what feedback adds to a command in a step, may be the regression's own.
	const slight = 0.03
	m, p, steps := runs[0].U.Cols, runs[0].Y.Cols, Steps(runs)
	colour := NewColour(steps, m+p)
	lags := min(3, steps/(100*(m+p)))
	colour = append(make(Colour, lags), colour...) // a controller of low order is then matched exactly
	memory := 2*lags + 2

	// The signals are [y; u], and u alone. A lost y is held, and the commands that it may bear on do not count.
	mean, deviation := Moments(runs)
	d := NewData(runs, colour, 0)
	both, own, first := dense.New(steps, p+m), dense.New(steps, m), 0
	for _, run := range runs {
		for t, lost := range run.Lost {
			row := both.Row(first + t)
			if !lost {
				floats.SubTo(row[:p], run.Y.Row(t), mean[m:])
			} else if clear(d.weights[first+t : first+min(t+memory+1, run.Y.Rows)]); t > 0 {
				copy(row, both.Row(first+t-1))
			}
			copy(row[p:], floats.SubTo(own.Row(first+t), run.U.Row(t), mean[:m]))
		}
		first += run.Y.Rows
	}
	left, ahead, alone := d.leftOver(both, m), d.leftOver(both, p+m).Columns(p, p+m), d.leftOver(own, m)

	e := Excitation{Probed: make([]bool, m), signal: own}
	count, unknowns := d.Count(), d.pastWidth(p)+p
	sizes, floors := make([]float64, m), make([]float64, m)
	for j := range m {
		size := func(a dense.Matrix) float64 {
			return floats.Norm(a.Transposed().Data[j*steps:][:steps], 2) / math.Sqrt(count)
		}
		exact := 1e-4 * deviation[j] // a sine or a sweep follows from its own past
		sizes[j], floors[j], e.Probed[j] = size(left), slight*size(alone), deviation[j] > 0
		gain := func(from, to dense.Matrix) float64 {
			return count * math.Log(math.Hypot(size(from), exact)/math.Hypot(size(to), exact))
		}
		// A tie within one row is put down to feedback too, unless it is close and yet not exact.
		tie := gain(ahead, left)
		instant := tie > count/20 && sizes[j] > 2*floors[j]
		e.Feedback = e.Feedback || gain(alone, ahead) > 2*Chance(unknowns) || tie > Chance(p) && !instant
		e.Instant = e.Instant || instant
	}
	if !e.Feedback && !e.Instant {
		return e
	}
	e.signal, e.Instant = left, !e.Feedback
	random := rand.New(rand.NewPCG(1, 1))
	for j, floor := range floors {
		e.Probed[j] = sizes[j] > 2*floor
		for t := range steps {
			if left.Row(t)[j] += floor * random.NormFloat64(); !e.Probed[j] {
				left.Row(t)[j] = 0
			}
		}
	}
	return e
}

// leftOver returns the last columns of signals, less what the past of all and the present of the others explain.
func (d *Data) leftOver(signals dense.Matrix, columns int) dense.Matrix {
	gram, left := d.gram(signals), dense.New(signals.Rows, columns)
	known := gram.Rows - columns
	root, ok := Factor(gram.Slice(0, known).Columns(0, known))
	if !ok {
		return left
	}
	coefficients := dense.From(gram.Slice(0, known).Columns(known, gram.Cols).Gonum())
	root.Whiten(coefficients)
	root.SolveUpper(coefficients)
	d.eachChunk(signals, func(first int, rows dense.Matrix) {
		part := left.Slice(first, first+rows.Rows)
		part.Set(rows.Columns(known, rows.Cols))
		dense.AddProduct(part, -1, rows.Columns(0, known), coefficients)
	})
	return left
}

// Part returns what the excitation causes of the runs' u and y, which must have no mean. Under feedback, only that
// part can be simulated from the commands: the rest of them answers disturbances.
func (e Excitation) Part(runs []Run) (parts []Run) {
	m, p, steps := runs[0].U.Cols, runs[0].Y.Cols, Steps(runs)
	d := NewData(runs, spaced(steps, m, 1.4), 0)
	known := d.pastWidth(m) + m
	signals, first := dense.New(steps, m+p), 0
	for _, run := range runs {
		rows := signals.Slice(first, first+run.Y.Rows)
		rows.Columns(0, m).Set(run.U)
		rows.Columns(m, m+p).Set(run.Y)
		first += run.Y.Rows
	}
	for t, weight := range d.weights {
		floats.Scale(weight, signals.Row(t))
	}
	coefficients := dense.New(known, m+p)
	d.eachChunk(e.signal, func(first int, rows dense.Matrix) {
		dense.AddProductT(coefficients, 1, rows, signals.Slice(first, first+rows.Rows))
	})
	if root, ok := Factor(d.gram(e.signal)); ok {
		root.Whiten(coefficients)
		root.SolveUpper(coefficients)
	}
	clear(coefficients.Row(known - m - 1)) // the constant is not the excitation's
	for t := range d.weights {
		d.weights[t] = 1
	}
	d.eachChunk(e.signal, func(first int, rows dense.Matrix) {
		signals.Slice(first, first+rows.Rows).Set(dense.Product(rows, coefficients))
	})
	first = 0
	for _, run := range runs {
		rows := signals.Slice(first, first+run.Y.Rows)
		parts, first = append(parts, Run{rows.Columns(0, m), rows.Columns(m, m+p), run.Lost}), first+run.Y.Rows
	}
	return parts
}
