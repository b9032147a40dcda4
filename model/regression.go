package model

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"drinc/internal/dense"
)

const (
	// maxRows and maxPast bound the work on a long record and a large plant. With too
	// little of its past, an observer's residual seems to follow y.
	maxRows = 20_000
	maxPast = 288
	// leastShare keeps a long record from flagging a dependence too weak to matter.
	leastShare = 0.05
	// surprise is −ln of the chance that pure noise is flagged on one channel.
	surprise = 12
	// collinear is the part of a column's energy below which it holds only rounding.
	collinear = 1e-11
)

// memories are the time constants, in steps, of averages that stand for a residual's distant past.
var memories = []float64{32, 256}

// A signal gives, for row t of the residuals, its own row t+shift.
type signal struct {
	symbol string
	values *mat.Dense
	shift  int
}

func (s signal) at(t int) []float64 { return s.values.RawRowView(t + s.shift) }

func (s signal) names() (names []string) {
	for i := range s.values.RawMatrix().Cols {
		names = append(names, fmt.Sprint(s.symbol, i+1))
	}
	return names
}

// A regression accumulates the products of the columns [1, past, causes, residuals].
type regression struct {
	// stride is the number of steps from one row that is used to the next.
	stride int

	causes, residuals []string
	lags, rows        int
	gram              *mat.SymDense
}

// add takes the rows of a run that are known along with all their lags. Next to a gap the causes would
// stand in for the missing past, and seem to explain the residual. The past is that of history,
// which the residual must be a function of.
func (r *regression) add(residual signal, history *mat.Dense, known []bool, lags int, causes ...signal) {
	_, width := history.Dims()
	if r.gram == nil {
		r.residuals, r.lags = residual.names(), max(2, min(lags, maxPast/width))
		for _, cause := range causes {
			r.causes = append(r.causes, cause.names()...)
		}
		r.gram = mat.NewSymDense(1+(r.lags+len(memories))*width+len(r.causes)+len(r.residuals), nil)
	}
	const batch = 256
	columns := r.gram.SymmetricDim()
	var rows []float64
	flush := func() {
		if len(rows) > 0 {
			block := dense.Of(len(rows)/columns, columns, rows)
			dense.AddUpper(dense.Of(columns, columns, r.gram.RawSymmetric().Data), 1, block, block)
			rows = rows[:0]
		}
	}
	recent, averages := make([]float64, r.lags*width), make([]float64, len(memories)*width)
	seen, unbroken := 0, 0
	for t := range known {
		if !known[t] {
			unbroken = 0
			continue
		}
		if unbroken >= r.lags && seen%r.stride == 0 {
			rows = append(append(append(rows, 1), recent...), averages...)
			for _, cause := range causes {
				rows = append(rows, cause.at(t)...)
			}
			rows = append(rows, residual.at(t)...)
			if r.rows++; r.rows%batch == 0 {
				flush()
			}
		}
		seen, unbroken = seen+1, unbroken+1
		copy(recent[width:], recent)
		copy(recent, history.RawRowView(t))
		for k := range averages {
			averages[k] += (recent[k%width] - averages[k]) / min(float64(seen), memories[k/width])
		}
	}
	flush()
}

func (r *regression) rowsNeeded() int {
	const least = 50
	if r.gram == nil {
		return least
	}
	return least + 2*r.gram.SymmetricDim()
}

// misfits ignores a dependence that explains less than leastOfAll of a residual's whole variance,
// or less variance than its entry of least, which may be nil.
func (r *regression) misfits(leastOfAll float64, least []float64) (misfits []Misfit) {
	if r.gram == nil {
		return nil
	}
	s := newSweep(r.gram)
	firstResidual := r.gram.SymmetricDim() - len(r.residuals)
	firstCause := firstResidual - len(r.causes)
	s.eliminate(0, 1)
	aboutMean := mat.DenseCopyOf(s.left)
	past := 1 + s.eliminate(1, firstCause)
	beyondPast := mat.DenseCopyOf(s.left)
	used := float64(s.eliminate(firstCause, firstResidual))
	// Laurent and Massart's bound on the tail of χ².
	chance := used + 2*math.Sqrt(used*surprise) + 2*surprise
	for i, name := range r.residuals {
		at := firstResidual + i
		if !s.holdsSignal(beyondPast, at) {
			continue
		}
		share := min(1, 1-s.left.At(at, at)/beyondPast.At(at, at))
		ofAll := share * beyondPast.At(at, at) / aboutMean.At(at, at)
		if share < leastShare || ofAll < leastOfAll || share*float64(r.rows-past) < chance {
			continue
		}
		if least != nil && share*beyondPast.At(at, at) < least[i]*float64(r.rows) {
			continue
		}
		misfit, best := Misfit{Residual: name, Share: share}, -1.0
		for j, cause := range r.causes {
			k := firstCause + j
			if gain := math.Pow(beyondPast.At(at, k), 2) / beyondPast.At(k, k); s.holdsSignal(beyondPast, k) && gain > best {
				misfit.Follows, best = cause, gain
			}
		}
		misfits = append(misfits, misfit)
	}
	return misfits
}

// A sweep holds the products of what is left of each column once others are projected out.
type sweep struct {
	gram *mat.SymDense
	left *mat.Dense
}

func newSweep(gram *mat.SymDense) sweep { return sweep{gram, mat.DenseCopyOf(gram)} }

func (s sweep) holdsSignal(left *mat.Dense, column int) bool {
	return left.At(column, column) > collinear*s.gram.At(column, column)
}

// eliminate projects out the columns from first up to end, and returns how many were independent.
func (s sweep) eliminate(first, end int) (rank int) {
	for k := first; k < end; k++ {
		if s.holdsSignal(s.left, k) {
			pivot := mat.VecDenseCopyOf(s.left.RowView(k))
			s.left.RankOne(s.left, -1/pivot.AtVec(k), pivot, pivot)
			rank++
		}
	}
	return rank
}
