// Package lti holds the linear algebra of discrete time-invariant systems that
// control and design share: Riccati equations, Gramians and modal tests.
//
// Nothing here depends on the units of states, inputs or outputs: every rank
// decision is taken after scaling. Callers check shapes.
package lti

import (
	"errors"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"

	"drinc/internal/dense"
)

// Mul returns the product of its factors, taken from left to right.
func Mul(first mat.Matrix, rest ...mat.Matrix) *mat.Dense {
	product := mat.DenseCopyOf(first)
	for _, factor := range rest {
		left, right := dense.View(product), dense.From(factor)
		if left.Cols != right.Rows {
			panic(mat.ErrShape)
		}
		next := dense.New(left.Rows, right.Cols)
		dense.AddProduct(next, 1, left, right)
		product = next.Gonum()
	}
	return product
}

// Add returns a + b.
func Add(a, b mat.Matrix) *mat.Dense {
	var sum mat.Dense
	sum.Add(a, b)
	return &sum
}

// Sub returns a − b.
func Sub(a, b mat.Matrix) *mat.Dense {
	var difference mat.Dense
	difference.Sub(a, b)
	return &difference
}

// Times returns factor·a.
func Times(factor float64, a mat.Matrix) *mat.Dense {
	var product mat.Dense
	product.Scale(factor, a)
	return &product
}

// Diagonal returns [a 0; 0 b].
func Diagonal(a, b mat.Matrix) *mat.Dense {
	rows, cols := a.Dims()
	moreRows, moreCols := b.Dims()
	joined := mat.NewDense(rows+moreRows, cols+moreCols, nil)
	joined.Copy(a)
	Block(joined, rows, cols, moreRows, moreCols).Copy(b)
	return joined
}

// Eye returns the identity of size n.
func Eye(n int) *mat.Dense {
	eye := mat.NewDense(n, n, nil)
	for i := range n {
		eye.Set(i, i, 1)
	}
	return eye
}

// Block returns a view of the given size whose first entry is a's (row, col).
func Block(a *mat.Dense, row, col, rows, cols int) *mat.Dense {
	return a.Slice(row, row+rows, col, col+cols).(*mat.Dense)
}

// Beside returns [a b].
func Beside(a, b mat.Matrix) *mat.Dense {
	var joined mat.Dense
	joined.Augment(a, b)
	return &joined
}

// Above returns [a; b].
func Above(a, b mat.Matrix) *mat.Dense {
	var joined mat.Dense
	joined.Stack(a, b)
	return &joined
}

// Scaled returns diag(left)·a·diag(right). A nil side is left alone.
func Scaled(left []float64, a mat.Matrix, right []float64) *mat.Dense {
	scaled := mat.DenseCopyOf(a)
	rows, _ := scaled.Dims()
	for i := range rows {
		row := scaled.RawRowView(i)
		for j := range row {
			if left != nil {
				row[j] *= left[i]
			}
			if right != nil {
				row[j] *= right[j]
			}
		}
	}
	return scaled
}

// Reciprocals returns 1/v for each entry, and 0 where v is 0.
func Reciprocals(values []float64) []float64 {
	result := make([]float64, len(values))
	for i, v := range values {
		if v != 0 {
			result[i] = 1 / v
		}
	}
	return result
}

// RootDiagonal returns the square roots of a's diagonal.
func RootDiagonal(a mat.Matrix) []float64 {
	n, _ := a.Dims()
	roots := make([]float64, n)
	for i := range roots {
		roots[i] = math.Sqrt(max(a.At(i, i), 0))
	}
	return roots
}

// Variances returns the covariance of independent channels with the given standard deviations.
func Variances(deviations []float64) *mat.SymDense {
	covariance := mat.NewSymDense(len(deviations), nil)
	for i, deviation := range deviations {
		covariance.SetSym(i, i, deviation*deviation)
	}
	return covariance
}

// Symmetric returns (a + aᵀ)/2.
func Symmetric(a mat.Matrix) *mat.SymDense {
	n, _ := a.Dims()
	sym := mat.NewSymDense(n, nil)
	for i := range n {
		for j := i; j < n; j++ {
			sym.SetSym(i, j, (a.At(i, j)+a.At(j, i))/2)
		}
	}
	return sym
}

// MaxAbs returns the largest magnitude in a, or NaN if a holds one.
func MaxAbs(a mat.Matrix) float64 {
	rows, cols := a.Dims()
	largest := 0.0
	for i := range rows {
		for j := range cols {
			largest = max(largest, math.Abs(a.At(i, j)))
		}
	}
	return largest
}

// Finite reports whether a holds neither NaN nor infinity.
func Finite(a mat.Matrix) bool { return MaxAbs(a) <= math.MaxFloat64 }

// AllFinite is Finite for a slice.
func AllFinite(values []float64) bool {
	for _, v := range values {
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return false
		}
	}
	return true
}

var errSingular = errors.New("a matrix is singular")

// Solve returns a⁻¹b. Unlike gonum it accepts a poor condition number, which
// mixed units cause without harm.
func Solve(a, b mat.Matrix) (*mat.Dense, error) {
	if !Finite(a) || !Finite(b) {
		return nil, errSingular
	}
	var x mat.Dense
	var condition mat.Condition
	err := x.Solve(a, b)
	if err != nil && (!errors.As(err, &condition) || math.IsInf(float64(condition), 0)) || !Finite(&x) {
		return nil, errSingular
	}
	return &x, nil
}

// Root returns R with RᵀR = a and as many rows as a has rank, or nil for a zero
// matrix. It reports whether a is positive semidefinite.
func Root(a mat.Symmetric) (root *mat.Dense, ok bool) {
	const rounding = 1e-12
	size := RootDiagonal(a)
	for i, s := range size {
		if s == 0 && MaxAbs(mat.NewVecDense(len(size), mat.Row(nil, i, a))) != 0 {
			return nil, false
		}
	}
	inverse := Reciprocals(size)
	correlation := Symmetric(Scaled(inverse, a, inverse))
	var eigen mat.EigenSym
	if !Finite(correlation) || !eigen.Factorize(correlation, true) {
		return nil, false
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	var data []float64
	for k, value := range eigen.Values(nil) {
		if value < -rounding {
			return nil, false
		}
		if value > rounding {
			for i, s := range size {
				data = append(data, math.Sqrt(value)*vectors.At(i, k)*s)
			}
		}
	}
	if data == nil {
		return nil, true
	}
	return mat.NewDense(len(data)/len(size), len(size), data), true
}

// Whitener returns W with WᵀaW = I for a positive definite a.
func Whitener(a mat.Matrix) (*mat.Dense, error) {
	inverse := Reciprocals(RootDiagonal(a))
	var chol mat.Cholesky
	if !Finite(a) || !chol.Factorize(Symmetric(Scaled(inverse, a, inverse))) {
		return nil, errSingular
	}
	w, err := Solve(chol.RawU(), Eye(len(inverse)))
	if err != nil {
		return nil, err
	}
	return Scaled(inverse, w, nil), nil
}

// Eigenvalues returns those of a, or nil if they cannot be had.
func Eigenvalues(a mat.Matrix) []complex128 {
	var eigen mat.Eigen
	if !Finite(a) || !eigen.Factorize(a, mat.EigenNone) {
		return nil
	}
	return eigen.Values(nil)
}

// SpectralRadius returns the largest magnitude of a's eigenvalues, or +Inf if they cannot be had.
func SpectralRadius(a mat.Matrix) float64 {
	values := Eigenvalues(a)
	if values == nil {
		return math.Inf(1)
	}
	radius := 0.0
	for _, value := range values {
		radius = max(radius, cmplx.Abs(value))
	}
	return radius
}

// Spread returns the matrix that takes a row on so many states, and then on others, to one on more states.
func Spread(states, more, others int) *mat.Dense {
	spread := mat.NewDense(states+others, more+others, nil)
	spread.Copy(Eye(states))
	Block(spread, states, more, others, others).Copy(Eye(others))
	return spread
}

// OnEigenvalues applies a function to the eigenvalues of a symmetric matrix. It returns nil if that is not finite.
func OnEigenvalues(a mat.Matrix, f func(float64) float64) *mat.Dense {
	var eigen mat.EigenSym
	if !Finite(a) || !eigen.Factorize(Symmetric(a), true) {
		return nil
	}
	var axes mat.Dense
	eigen.VectorsTo(&axes)
	values := eigen.Values(nil)
	for k, value := range values {
		values[k] = f(value)
	}
	return Mul(Scaled(nil, &axes, values), axes.T())
}
