// Package matrixtext parses matrices as people type them and as MATLAB,
// Octave, numpy and JSON print them.
package matrixtext

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode"
)

// maxDiagonal bounds diag(…), whose result is the square of its text in size.
const maxDiagonal = 1024

var (
	// comment is MATLAB's or Python's. "5%" is none.
	comment = regexp.MustCompile(`(?m)(^|[ \t;,])[%#].*`)
	// numpyScalar is how numpy 2 prints an entry of a list.
	numpyScalar = regexp.MustCompile(`np\.(?:float|int)\d+\(([^()]*)\)`)
)

// Parse returns the rows of a matrix, all of one length. Blank text has none.
func Parse(text string) ([][]float64, error) {
	text = withoutAssignment(numpyScalar.ReplaceAllString(comment.ReplaceAllString(text, "$1"), "$1"))
	if inner, ok := cutCall(text, "diag"); ok {
		return diagonal(inner)
	}
	return parse(text)
}

func parse(text string) (rows [][]float64, err error) {
	for _, function := range []string{"array", "matrix"} {
		if inner, ok := cutCall(text, function); ok {
			text = inner
		}
	}
	if inner, ok := strings.CutSuffix(text, "]'"); ok && strings.Count(inner, "]") == 0 {
		rows, err = parse(inner + "]")
		return transpose(rows), err
	}
	inner, bracketed := cutBrackets(text)
	if bracketed && strings.HasPrefix(inner, "[") {
		rows, err = nestedRows(inner)
	} else {
		rows, err = plainRows(inner)
	}
	if err != nil {
		return nil, err
	}
	return rows, checkRectangular(rows)
}

// checkRectangular reports the first row whose length differs from the first's.
func checkRectangular(rows [][]float64) error {
	for i, row := range rows {
		if len(row) == 0 {
			return fmt.Errorf("row %d is empty", i+1)
		}
		if len(row) != len(rows[0]) {
			return fmt.Errorf("row %d has %d numbers, but row 1 has %d", i+1, len(row), len(rows[0]))
		}
	}
	return nil
}

// withoutAssignment strips "A =" and the closing ";" from pasted code or output.
func withoutAssignment(text string) string {
	name, value, found := strings.Cut(text, "=")
	if found && !strings.ContainsAny(name, "[(;") && len(strings.Fields(name)) == 1 {
		text = value
	}
	return strings.TrimSpace(strings.TrimSuffix(strings.TrimSpace(text), ";"))
}

// cutCall returns the bracketed first argument of function(…) or np.function(…).
func cutCall(text, function string) (string, bool) {
	text = strings.TrimPrefix(strings.TrimPrefix(text, "numpy."), "np.")
	text, ok := strings.CutPrefix(text, function+"(")
	end := strings.LastIndexByte(text, ']')
	if !ok || end < 0 || !strings.HasSuffix(text, ")") {
		return "", false
	}
	rest := strings.Trim(text[end+1:len(text)-1], ", \n\t")
	isOption := strings.HasPrefix(rest, "dtype=") || strings.HasPrefix(rest, "shape=")
	return strings.TrimSpace(text[:end+1]), rest == "" || isOption
}

func cutBrackets(text string) (string, bool) {
	if len(text) < 2 || text[0] != '[' || text[len(text)-1] != ']' {
		return text, false
	}
	return strings.TrimSpace(text[1 : len(text)-1]), true
}

// nestedRows reads "[1 1] [0 1]". Line ends mean nothing here: numpy wraps long rows.
func nestedRows(text string) (rows [][]float64, err error) {
	if strings.Contains(text, "...") {
		return nil, errors.New(`numpy left out entries ("..."); print the matrix with .tolist()`)
	}
	for text != "" {
		inner, rest, closed := strings.Cut(text, "]")
		inner, opened := strings.CutPrefix(inner, "[")
		if !opened || !closed {
			return nil, errors.New("the brackets do not enclose rows of numbers")
		}
		row, err := parseRow(inner)
		if err != nil {
			return nil, fmt.Errorf("row %d: %w", len(rows)+1, err)
		}
		rows = append(rows, row)
		text = strings.TrimLeftFunc(rest, func(r rune) bool { return r == ',' || r == ';' || unicode.IsSpace(r) })
	}
	return rows, nil
}

func parseRow(text string) ([]float64, error) {
	text = strings.TrimSuffix(strings.TrimSpace(text), ",")
	cells := strings.Fields(text)
	if strings.Contains(text, ",") {
		cells = strings.Split(text, ",")
	}
	row := make([]float64, len(cells))
	for i, cell := range cells {
		if len(strings.Fields(cell)) > 1 {
			return nil, fmt.Errorf("%.40q mixes commas and spaces; write numbers with a decimal point, and one kind of separator", text)
		}
		var err error
		if row[i], err = Number(cell); err != nil {
			return nil, err
		}
	}
	return row, nil
}

func diagonal(text string) ([][]float64, error) {
	rows, err := parse(text)
	if err != nil {
		return nil, err
	}
	entries, ok := Vector(rows)
	if !ok || len(entries) > maxDiagonal {
		return nil, fmt.Errorf("diag takes one list of at most %d numbers", maxDiagonal)
	}
	rows = make([][]float64, len(entries))
	for i, entry := range entries {
		rows[i] = make([]float64, len(entries))
		rows[i][i] = entry
	}
	return rows, nil
}

// Vector returns the entries of a single row or a single column.
func Vector(rows [][]float64) ([]float64, bool) {
	switch {
	case len(rows) == 0:
		return nil, true
	case len(rows) == 1:
		return rows[0], true
	case len(rows[0]) == 1:
		return transpose(rows)[0], true
	}
	return nil, false
}

func transpose(rows [][]float64) [][]float64 {
	if len(rows) == 0 {
		return nil
	}
	columns := make([][]float64, len(rows[0]))
	for _, row := range rows {
		for j, value := range row {
			columns[j] = append(columns[j], value)
		}
	}
	return columns
}
