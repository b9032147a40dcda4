package samples

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"

	"drinc/design"
	"drinc/params"
)

// Write writes a record in the form that Read reads, losing no digit. It has
// columns of time and of x if every run has them, and a lost measurement's cells
// are empty. The header holds numbered names only, so no name from a user's file
// can become a spreadsheet's formula.
func Write(w io.Writer, record design.Record, config *params.Config) error {
	isLog := slices.ContainsFunc(record.Runs, func(r design.Run) bool { return r.W == nil })
	if isLog && slices.ContainsFunc(record.Runs, func(r design.Run) bool { return r.W != nil }) {
		return errors.New("one file cannot hold both noise and a log")
	}
	timed := !slices.ContainsFunc(record.Runs, func(r design.Run) bool { return len(r.Times) != r.Len() })
	all := vectorsOf(config)
	written := []vector{all.w, all.v}
	if isLog {
		written = []vector{all.u, all.y}
		if !slices.ContainsFunc(record.Runs, func(r design.Run) bool { return r.X == nil }) {
			written = append(written, all.x)
		}
	}
	out := bufio.NewWriter(w)
	line := headerLine(written, timed)
	_, _ = out.Write(line) // Flush reports any failure.
	for number, run := range record.Runs {
		matrices := []*mat.Dense{run.W, run.V}
		if isLog {
			matrices = []*mat.Dense{run.U, run.Y, run.X}
		}
		for row := range run.Len() {
			line = strconv.AppendInt(line[:0], int64(number+1), 10)
			if timed {
				line = strconv.AppendFloat(append(line, ','), run.Times[row], 'f', -1, 64)
			}
			_, lost := slices.BinarySearch(run.Lost, row)
			for i, v := range written {
				if lost && i > 0 {
					line = append(line, strings.Repeat(",", v.size)...)
				} else {
					line = appendValues(line, matrices[i].RawRowView(row), v.signals)
				}
			}
			line = append(line, '\n')
			_, _ = out.Write(line)
		}
	}
	return out.Flush()
}

func headerLine(written []vector, timed bool) []byte {
	line := []byte("run")
	if timed {
		line = append(line, ",time"...)
	}
	for _, v := range written {
		for i := range v.size {
			line = fmt.Appendf(line, ",%s%d", v.symbol, i+1)
		}
	}
	return append(line, '\n')
}

func appendValues(line []byte, deviations []float64, signals []params.Signal) []byte {
	for i, value := range deviations {
		if signals != nil {
			value += signals[i].OperatingPoint
		}
		line = strconv.AppendFloat(append(line, ','), value, 'g', -1, 64)
	}
	return line
}
