package export

import (
	"math"
	"strconv"
	"strings"

	"drinc/internal/dense"
	"drinc/internal/tracking"
)

// governorTables returns the marks of the governor's template, each followed by its text.
func governorTables(loop tracking.Loop) ([]string, error) {
	law, err := tracking.NewLaw(loop)
	if err != nil {
		return nil, err
	}
	marks := []string{
		"@REFERENCES@", strconv.Itoa(len(loop.Chosen)), "@CHOSEN@", integers(loop.Chosen),
		"@KNOTS@", strconv.Itoa(len(law.Knots)), "@KNOT_STEPS@", integers(law.Knots), "@PREVIEW_STEPS@", strconv.Itoa(law.Knots[len(law.Knots)-1]),
		"@MODEL@", strconv.Itoa(law.Advance.Rows), "@FUNCTIONS@", strconv.Itoa(law.Shift.Rows),
	}
	moving, resting := padded(law.Moving), padded(law.Resting)
	for mark, table := range map[string]dense.Matrix{
		"@MODEL_ADVANCE@": law.Advance, "@MODEL_OUTPUTS@": law.Outputs, "@FEEDFORWARD@": law.Feedforward, "@SHIFT@": law.Shift,
		"@PLACE@": law.Place, "@HOLD@": law.Hold, "@PREVIEW@": law.Preview, "@MOVING@": moving.Matrix, "@RESTING@": resting.Matrix,
	} {
		marks = append(marks, mark, matrixLiteral(table.Transposed().Gonum()))
	}
	return append(marks,
		"@MOVING_ROWS@", strconv.Itoa(moving.Matrix.Rows), "@MOVING_LOWER@", vectorLiteral(moving.Lower), "@MOVING_UPPER@", vectorLiteral(moving.Upper),
		"@RESTING_ROWS@", strconv.Itoa(resting.Matrix.Rows), "@RESTING_LOWER@", vectorLiteral(resting.Lower), "@RESTING_UPPER@", vectorLiteral(resting.Upper),
	), nil
}

// padded returns rows that C can hold: it has no empty arrays, and no infinity without a header.
// An even count lets compilers use vector instructions at -O2.
func padded(r tracking.Rows) tracking.Rows {
	const open = 1e300
	count := r.Matrix.Rows/2*2 + 2
	all := tracking.Rows{Matrix: dense.New(count, r.Matrix.Cols), Lower: make([]float64, count), Upper: make([]float64, count)}
	copy(all.Matrix.Data, r.Matrix.Data)
	for i := range count {
		if all.Lower[i], all.Upper[i] = -open, open; i < r.Matrix.Rows {
			all.Lower[i], all.Upper[i] = math.Max(r.Lower[i], -open), math.Min(r.Upper[i], open)
		}
	}
	return all
}

func integers(values []int) string {
	texts := make([]string, len(values))
	for i, value := range values {
		texts[i] = strconv.Itoa(value)
	}
	return "{" + strings.Join(texts, ", ") + "}"
}
