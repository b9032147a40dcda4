package dense

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Cholesky overwrites the upper triangle of a symmetric matrix with U, where
// UᵀU is the matrix, and reports whether it was positive definite. The lower
// triangle is neither read nor kept.
func (m Matrix) Cholesky() bool {
	const panel = 32
	for low := 0; low < m.Rows; low += panel {
		high := min(low+panel, m.Rows)
		if low > 0 {
			done := m.Slice(0, low)
			AddProductT(m.Slice(low, high).Columns(low, m.Cols), -1, done.Columns(low, high), done.Columns(low, m.Cols))
		}
		for i := low; i < high; i++ {
			row := m.Row(i)[i:]
			for l := low; l < i; l++ {
				above := m.Row(l)[i:]
				subtract(row, above[0], above)
			}
			if !(row[0] > 0 && row[0] <= math.MaxFloat64) {
				return false
			}
			scale(row, 1/math.Sqrt(row[0]))
		}
	}
	return true
}

// Root returns an upper triangular U whose UᵀU is a semidefinite m, with its diagonal raised by
// as small a share as rounding needs. U can be inverted. It reports false if m is not finite.
func (m Matrix) Root() (root Matrix, ok bool) {
	root = New(m.Rows, m.Rows)
	for share := 1e-14; share < 1e-3; share *= 10 {
		for i := range m.Rows {
			copy(root.Row(i), m.Row(i))
			root.Row(i)[i] = max(m.Row(i)[i]*(1+share), 1e-200)
		}
		if root.Cholesky() {
			for i := range m.Rows {
				clear(root.Row(i)[:i])
			}
			return root, true
		}
	}
	return root, false
}

// SolveUpper overwrites b with U⁻¹b, for the U that Cholesky left in m.
func (m Matrix) SolveUpper(b Matrix) {
	for i := m.Rows - 1; i >= 0; i-- {
		row, u := b.Row(i), m.Row(i)
		for l := i + 1; l < m.Rows; l++ {
			subtract(row, u[l], b.Row(l))
		}
		scale(row, 1/u[i])
	}
}

// Whiten overwrites b with U⁻ᵀb, for the U that Cholesky left in m.
func (m Matrix) Whiten(b Matrix) {
	for i := range m.Rows {
		row, u := b.Row(i), m.Row(i)
		scale(row, 1/u[i])
		for l := i + 1; l < m.Rows; l++ {
			subtract(b.Row(l), u[l], row)
		}
	}
}

// Solve overwrites x with (UᵀU)⁻¹x, for the U that Cholesky left in m.
func (m *Matrix) Solve(x []float64) {
	for i := range m.Rows {
		u := m.Row(i)
		x[i] /= u[i]
		subtract(x[i+1:m.Rows], x[i], u[i+1:])
	}
	for i := m.Rows - 1; i >= 0; i-- {
		u, sum := m.Row(i), x[i]
		for l := i + 1; l < len(u); l++ {
			sum -= u[l] * x[l]
		}
		x[i] = sum / u[i]
	}
}

// Invert sets dst to (UᵀU)⁻¹, for the U that Cholesky left in m.
func (m Matrix) Invert(dst Matrix) {
	for i := range m.Rows {
		row := dst.Row(i)
		clear(row)
		row[i] = 1
		m.Solve(row)
	}
}

// LogDet returns log det UᵀU, for the U that Cholesky left in m.
func (m Matrix) LogDet() float64 {
	sum := 0.0
	for i := range m.Rows {
		sum += math.Log(m.Data[i*m.Stride+i])
	}
	return 2 * sum
}

func subtract(dst []float64, weight float64, x []float64) {
	if len(dst) >= shortRow {
		floats.AddScaled(dst, -weight, x[:len(dst)])
		return
	}
	for j, v := range x[:len(dst)] {
		dst[j] -= weight * v
	}
}

func scale(x []float64, factor float64) {
	for j := range x {
		x[j] *= factor
	}
}
