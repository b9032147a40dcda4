package lti

import (
	"math"

	"gonum.org/v1/gonum/lapack/gonum"
	"gonum.org/v1/gonum/mat"

	"drinc/internal/dense"
)

// StateSpace is s' = As + B·input, output = Cs + D·input.
type StateSpace struct{ A, B, C, D *mat.Dense }

// Between returns the system from right·input to left·output.
func (s StateSpace) Between(left, right mat.Matrix) StateSpace {
	return StateSpace{A: s.A, B: Mul(s.B, right), C: Mul(left, s.C), D: Mul(left, s.D, right)}
}

// Gramian returns the covariance of the output under white input of unit covariance. A must be stable.
func (s StateSpace) Gramian() *mat.Dense {
	return Add(Mul(s.C, Covariance(s.A, Mul(s.B, s.B.T())), s.C.T()), Mul(s.D, s.D.T()))
}

// Impulse yields the taps of the impulse response, without end. Each is valid until the next.
func (s StateSpace) Impulse(yield func(k int, tap *mat.Dense) bool) {
	a, c, state, tap := dense.From(s.A), dense.From(s.C), dense.From(s.B), dense.From(s.D)
	next := dense.New(state.Rows, state.Cols)
	for k := 0; yield(k, tap.Gonum()); k++ {
		clear(tap.Data)
		clear(next.Data)
		dense.AddProduct(tap, 1, c, state)
		dense.AddProduct(next, 1, a, state)
		state, next = next, state
		flush(state.Data)
	}
}

// flush zeroes what has all but underflowed, since arithmetic on subnormal numbers is very slow.
func flush(values []float64) {
	for i, v := range values {
		if math.Abs(v) < 1e-150 {
			values[i] = 0
		}
	}
}

// Response returns the frequency response at z = exp(iω), row by row, in a slice that is valid
// until the next call. A must be stable. As in Laub, "Efficient multivariable frequency response
// computations", A is brought to Hessenberg form once, so that a frequency costs n² operations.
func (s StateSpace) Response() func(omega float64) []complex128 {
	n, inputs := s.B.Dims()
	outputs, _ := s.C.Dims()
	// Rotations mix the states, so all must have one size.
	unit := RootDiagonal(Covariance(s.A, Mul(s.B, s.B.T())))
	per := Reciprocals(unit)
	h, rotation := hessenberg(Scaled(per, s.A, unit))
	b, c := Mul(rotation.T(), Scaled(per, s.B, nil)), Mul(Scaled(nil, s.C, unit), rotation)

	width := n + inputs
	rows, result := make([][]complex128, n), make([]complex128, outputs*inputs)
	for i := range rows {
		rows[i] = make([]complex128, width)
	}
	return func(omega float64) []complex128 {
		sin, cos := math.Sincos(omega)
		for i, row := range rows {
			for j, v := range h.RawRowView(i) {
				row[j] = complex(-v, 0)
			}
			for j, v := range b.RawRowView(i) {
				row[n+j] = complex(v, 0)
			}
			row[i] += complex(cos, sin)
		}
		solveHessenberg(rows)
		for k := range result {
			i, j := k/inputs, k%inputs
			result[k] = complex(s.D.At(i, j), 0)
			for l, v := range c.RawRowView(i) {
				result[k] += complex(v*real(rows[l][n+j]), v*imag(rows[l][n+j]))
			}
		}
		return result
	}
}

// hessenberg returns H and the orthogonal Q of a = QHQᵀ. What lies below H's subdiagonal has no meaning.
func hessenberg(a *mat.Dense) (h, q *mat.Dense) {
	n, _ := a.Dims()
	h = mat.DenseCopyOf(a)
	tau, work := make([]float64, n-1), make([]float64, n)
	gonum.Implementation{}.Dgehd2(n, 0, n-1, h.RawMatrix().Data, n, tau, work)
	q = mat.DenseCopyOf(h)
	gonum.Implementation{}.Dorghr(n, 0, n-1, q.RawMatrix().Data, n, tau, work, n)
	return h, q
}

// solveHessenberg takes the rows of [H R], and overwrites R with H⁻¹R.
func solveHessenberg(rows [][]complex128) {
	n := len(rows)
	size := func(z complex128) float64 { return math.Abs(real(z)) + math.Abs(imag(z)) }
	for i := range n - 1 {
		if size(rows[i+1][i]) > size(rows[i][i]) {
			rows[i], rows[i+1] = rows[i+1], rows[i]
		}
		factor, below := rows[i+1][i]/rows[i][i], rows[i+1][i:]
		for j, v := range rows[i][i:] {
			below[j] -= factor * v
		}
	}
	for i := n - 1; i >= 0; i-- {
		x, inverse := rows[i][n:], 1/rows[i][i]
		for l := i + 1; l < n; l++ {
			for j, v := range rows[l][n:] {
				x[j] -= rows[i][l] * v
			}
		}
		for j := range x {
			x[j] *= inverse
		}
	}
}

// Length returns the number of taps, up to most, after which no output has more than
// the given share of its impulse response's energy left.
func (s StateSpace) Length(share float64, most int) int {
	state, whole := Covariance(s.A, Mul(s.B, s.B.T())), s.Gramian()
	left := func(state *mat.Dense) bool {
		for i, size := range RootDiagonal(Mul(s.C, state, s.C.T())) {
			if !(size*size <= share*whole.At(i, i)) {
				return true
			}
		}
		return false
	}
	powers := []*mat.Dense{s.A}
	for 1<<len(powers) < most {
		powers = append(powers, Mul(powers[len(powers)-1], powers[len(powers)-1]))
	}
	// The tail from tap k+1 on has the state's covariance moved on by k steps.
	length := 1
	for bit := len(powers) - 1; bit >= 0; bit-- {
		if later := Mul(powers[bit], state, powers[bit].T()); left(later) {
			state, length = later, length+1<<bit
		}
	}
	return min(length+1, most)
}
