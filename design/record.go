package design

import (
	"fmt"

	"gonum.org/v1/gonum/mat"
)

// Record is what a robot met, as unbroken runs of consecutive steps.
type Record struct {
	Runs []Run
}

// Run has one row for each step. It holds either noise, W and V, or a log, U
// and Y and if known X. All values are finite deviations from the operating point.
type Run struct {
	W, V    *mat.Dense
	U, Y, X *mat.Dense
	// Lost lists, in rising order, the rows of a log whose measurement never came.
	// Their U is what the plant got. Their Y and X may be any finite numbers, and are not used.
	Lost []int

	// Source, Lines and Times say where each row came from, for messages. Each may be empty.
	Source string
	Lines  []int
	Times  []float64 // seconds

	// commands has, for a run that was worked out from a log, the command that was sent at each row.
	commands *mat.Dense
}

// Len returns the number of rows.
func (r Run) Len() int {
	for _, signal := range []*mat.Dense{r.W, r.Y} {
		if signal != nil {
			rows, _ := signal.Dims()
			return rows
		}
	}
	return 0
}

func (r Run) lacksStates() bool { return r.Y != nil && r.X == nil }

// place describes a row of the run with the given index in its record.
func (r Run) place(index, row int) string {
	place := fmt.Sprintf("run %d, row %d", index+1, row+1)
	if row < len(r.Lines) {
		place = fmt.Sprintf("line %d", r.Lines[row])
	}
	if r.Source != "" {
		place = r.Source + ", " + place
	}
	if row < len(r.Times) {
		place += fmt.Sprintf(" (time %.3f s)", r.Times[row])
	}
	return place
}

// ShortRecordError says that a record holds too few steps for a design.
type ShortRecordError struct {
	// MoreSteps is how many more steps, in one unbroken run, would be enough.
	MoreSteps int
	message   string
}

func (e *ShortRecordError) Error() string { return e.message }
