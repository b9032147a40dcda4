package samples

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"drinc/design"
	"drinc/internal/signals"
	"drinc/params"
)

// A table is the complete rows of one source: [w v], or [u y] and perhaps x.
type table struct {
	isLog   bool
	width   int
	columns []string // the names that the user knows them by

	values []float64
	times  []float64 // NaN if there are none
	lines  []int     // 0 if there are none
	starts []bool    // the row begins a run

	lost      int    // rows left out for a missing value
	firstLost string // where the first of them was
	afterLoss bool
	gaps      int
	gapsIn    string // what shows them
	blankRows int
	commented int
	notes     []string
	row       []float64
}

func (t *table) note(format string, args ...any) {
	t.notes = append(t.notes, fmt.Sprintf(format, args...))
}

// scratch returns a row to fill and pass to add.
func (t *table) scratch() []float64 {
	if t.row == nil {
		t.row = make([]float64, t.width)
	}
	return t.row
}

// add appends a row, or ends the run if the row has a NaN.
func (t *table) add(row []float64, time float64, line int, startsRun bool) error {
	if at := slices.IndexFunc(row, func(x float64) bool { return !signals.Finite(x) }); at >= 0 {
		t.lose(t.columns[at], line)
		return nil
	}
	if len(t.values)+len(row) > MaxValues {
		return errTooMany
	}
	t.values, t.times, t.lines = append(t.values, row...), append(t.times, time), append(t.lines, line)
	t.starts = append(t.starts, startsRun || t.afterLoss || len(t.starts) == 0)
	t.afterLoss = false
	return nil
}

func (t *table) lose(column string, line int) {
	if t.lost == 0 {
		t.firstLost = column
		if line > 0 {
			t.firstLost = fmt.Sprintf("line %d, column %s", line, column)
		}
	}
	t.lost++
	t.afterLoss = true
}

// summarise notes what ended runs.
func (t *table) summarise() {
	if t.lost > 0 {
		t.note("left out %s with an empty or NaN value, splitting the run there (first: %s)", count(t.lost, "row"), t.firstLost)
	}
	if t.gaps > 0 {
		t.note("split the run at %s in %s", count(t.gaps, "gap"), t.gapsIn)
	}
	if t.commented > 0 {
		t.note("left out %s that a # or %% makes a comment, splitting the run there", count(t.commented, "row"))
	}
	if t.blankRows > 0 {
		t.note("skipped %s of empty cells; if they are lost samples, write NaN or add a time column", count(t.blankRows, "row"))
	}
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// toDeviations takes the operating points off a log and wraps its angles.
func (t *table) toDeviations(config *params.Config) {
	channels := logChannels(config)[:t.width]
	for j, channel := range channels {
		if point := channel.OperatingPoint; point != 0 && !channel.Wrap && t.staysNearZero(j, point) {
			t.note("%s stays much nearer to 0 than to its operating point %g; a log holds published values, not deviations", t.columns[j], point)
		}
	}
	deviations, jumps := signals.NewDeviations(channels), 0
	for i := range t.starts {
		if deviations.Convert(t.values[i*t.width:(i+1)*t.width]) && !t.starts[i] {
			t.starts[i] = true
			jumps++
		}
	}
	if jumps > 0 {
		t.note("split the run at %s where an angle passes the point opposite its operating point", count(jumps, "row"))
	}
}

func (t *table) staysNearZero(column int, point float64) bool {
	fromZero, fromPoint := 0.0, 0.0
	for i := column; i < len(t.values); i += t.width {
		fromZero, fromPoint = fromZero+math.Abs(t.values[i]), fromPoint+math.Abs(t.values[i]-point)
	}
	return fromZero < fromPoint/2
}

// logChannels describes the entries of [u y x].
func logChannels(config *params.Config) []signals.Channel {
	n, m, p := config.Problem.Plant.Dims()
	channels := make([]signals.Channel, m+p+n)
	for i, signal := range slices.Concat(config.Commands, config.Measurements, config.States) {
		channels[i] = signals.Channel{OperatingPoint: signal.OperatingPoint, Wrap: signal.Wrap}
	}
	return channels
}

// runs cuts the table at its starts.
func (t *table) runs(source string, config *params.Config) (runs []design.Run) {
	n, m, p := config.Problem.Plant.Dims()
	all := mat.NewDense(len(t.starts), t.width, t.values)
	for first, end := 0, 1; first < len(t.starts); first, end = end, end+1 {
		for end < len(t.starts) && !t.starts[end] {
			end++
		}
		columns := func(from, width int) *mat.Dense { return mat.DenseCopyOf(all.Slice(first, end, from, from+width)) }
		run := design.Run{Source: source}
		if t.isLog {
			run.U, run.Y = columns(0, m), columns(m, p)
			if t.width > m+p {
				run.X = columns(m+p, n)
			}
		} else {
			run.W, run.V = columns(0, n), columns(n, p)
		}
		if t.lines[first] > 0 {
			run.Lines = t.lines[first:end:end]
		}
		if !math.IsNaN(t.times[first]) {
			run.Times = t.times[first:end:end]
		}
		runs = append(runs, run)
	}
	return runs
}
