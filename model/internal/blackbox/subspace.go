package blackbox

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"drinc/internal/dense"
	"drinc/internal/lti"
	"drinc/model/internal/pem"
)

// A memory says which past values a regression sees: those of y from 1 to length steps
// ago, and as many of each input from its delay on, and then a further extra.
type memory struct {
	length, extra int
	delays        []int
}

// rows returns [past; y] for each step that has them all, and whether each follows the one before. The
// past has [u; y] of one step ago, then of two, and so on; the extra steps have u alone.
func (w memory) rows(runs []pem.Run) (rows dense.Matrix, follows []bool) {
	m, p := runs[0].U.Cols, runs[0].Y.Cols
	width := w.length*(m+p) + w.extra*m + p
	data := make([]float64, 0, pem.Steps(runs)*width)
	for _, run := range runs {
		previous := -2
		for t := w.length + w.extra + slices.Max(w.delays); t < run.Y.Rows; t++ {
			if run.Lost[t] {
				continue
			}
			for age := 1; age <= w.length+w.extra; age++ {
				for j, delay := range w.delays {
					data = append(data, run.U.Row(t - age - delay)[j])
				}
				if age <= w.length {
					data = append(data, run.Y.Row(t-age)...)
				}
			}
			data, follows, previous = append(data, run.Y.Row(t)...), append(follows, previous == t-1), t
		}
	}
	return dense.Of(len(follows), width, data), follows
}

func gramOf(rows dense.Matrix) dense.Matrix {
	gram := dense.New(rows.Cols, rows.Cols)
	dense.AddUpper(gram, 1, rows, rows)
	gram.Mirror()
	return gram
}

// regress returns the least-squares coefficients of a Gram matrix's last columns on the others, with a column for each.
func regress(gram dense.Matrix, columns int) (coefficients, root dense.Matrix, ok bool) {
	if root, ok = pem.Factor(gram); !ok {
		return coefficients, root, false
	}
	known := gram.Rows - columns
	coefficients = dense.From(lti.Block(root.Gonum(), 0, known, known, columns))
	root.Slice(0, known).Columns(0, known).SolveUpper(coefficients)
	return coefficients, root, true
}

// findDelays returns the longest delay of each input with which a long regression predicts the held-out runs as well as any.
func findDelays(train, held []pem.Run, length, longest int) []int {
	m, p := train[0].U.Cols, train[0].Y.Cols
	delays := make([]int, m)
	all := memory{length, longest, delays}
	fitted, _ := all.rows(train)
	judged, _ := all.rows(held)
	if fitted.Rows == 0 || judged.Rows == 0 {
		return delays
	}
	grams := []dense.Matrix{gramOf(fitted), gramOf(judged)}
	floor := lti.Times(1e-6*float64(judged.Rows), lti.Eye(p)) // for a log without noise
	loss := func() float64 {
		var columns []int
		for age := range length + longest {
			first := age*m + min(age, length)*p
			for j := range m + p {
				if j < m && age >= delays[j] && age < delays[j]+length || j >= m && age < length {
					columns = append(columns, first+j)
				}
			}
		}
		for i := range p {
			columns = append(columns, fitted.Cols-p+i)
		}
		coefficients, _, ok := regress(selected(grams[0], columns), p)
		if !ok {
			return math.Inf(1)
		}
		errors := lti.Above(lti.Times(-1, coefficients.Gonum()), lti.Eye(p))
		logDet, _ := mat.LogDet(lti.Add(lti.Mul(errors.T(), selected(grams[1], columns).Gonum(), errors), floor))
		return float64(judged.Rows) / 2 * logDet
	}
	for pass := 0; pass < min(m, 2); pass++ {
		for j := range delays {
			losses := make([]float64, longest+1)
			for delays[j] = range losses {
				losses[delays[j]] = loss()
			}
			for delays[j] > 0 && !(losses[delays[j]] < slices.Min(losses)+pem.Chance(length*p)) {
				delays[j]--
			}
		}
	}
	return delays
}

func selected(gram dense.Matrix, columns []int) dense.Matrix {
	part := dense.New(len(columns), len(columns))
	for i, row := range columns {
		for j, column := range columns {
			part.Row(i)[j] = gram.Row(row)[column]
		}
	}
	return part
}

// subspace returns a predictor of each order up to most, by the method PBSID of Chiuso, "The role of vector
// autoregressive modeling in predictor-based subspace identification". Unlike N4SID it holds in a closed loop.
func subspace(runs []pem.Run, w memory, most int) (models []pem.Predictor) {
	m, p := runs[0].U.Cols, runs[0].Y.Cols
	rows, follows := w.rows(runs)
	if rows.Rows < 2*rows.Cols {
		return nil
	}
	markov, root, ok := regress(gramOf(rows), p)
	if !ok {
		return nil
	}
	// future takes the past to what it adds to each coming y, in units of the innovation.
	past := markov.Rows
	white := markov.Transposed()
	root.Slice(past, past+p).Columns(past, past+p).Whiten(white)
	future := mat.NewDense(w.length*p, past, nil)
	for ahead := range w.length {
		lti.Block(future, ahead*p, 0, p, past).Copy(white.Columns(ahead*(m+p), past).Gonum())
	}
	var svd mat.SVD
	if scaled := lti.Mul(future, lti.Block(root.Gonum(), 0, 0, past, past).T()); !lti.Finite(scaled) || !svd.Factorize(scaled, mat.SVDThinU) {
		return nil
	}
	if most = min(most, svd.Rank(1e-9)); most == 0 {
		return nil
	}
	var directions mat.Dense
	svd.UTo(&directions)
	unit := lti.Times(math.Sqrt(float64(rows.Rows)), mat.NewDiagDense(most, lti.Reciprocals(svd.Values(nil)[:most])))
	states := dense.Product(rows.Columns(0, past), dense.From(lti.Mul(future.T(), lti.Block(&directions, 0, 0, w.length*p, most), unit)))

	// Each step gives [x; u; y; x'], of which every order takes its part.
	var steps []float64
	for t := 1; t < rows.Rows; t++ {
		if follows[t] {
			steps = append(append(append(steps, states.Row(t-1)...), rows.Row(t)[:m+p]...), states.Row(t)...)
		}
	}
	width := 2*most + m + p
	gram := gramOf(dense.Of(len(steps)/width, width, steps))
	for n := 1; n <= most; n++ {
		output, _, okOutput := regress(selected(gram, slices.Concat(span(0, n), span(most+m, p))), p)
		step, _, okStep := regress(selected(gram, slices.Concat(span(0, n), span(most, m+p+n))), n)
		if !okOutput || !okStep {
			continue
		}
		c, parts := output.Transposed().Gonum(), step.Transposed().Gonum()
		model := pem.Predictor{B: mat.DenseCopyOf(lti.Block(parts, 0, n, n, m)), C: c, K: mat.DenseCopyOf(lti.Block(parts, 0, n+m, n, p))}
		model.A = lti.Add(lti.Block(parts, 0, 0, n, n), lti.Mul(model.K, c))
		for _, delay := range w.delays {
			model.Delays = append(model.Delays, float64(delay))
		}
		models = append(models, model)
	}
	return models
}

func span(first, count int) (indices []int) {
	for k := range count {
		indices = append(indices, first+k)
	}
	return indices
}
