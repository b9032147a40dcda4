package matrixtext

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

var (
	// displayHeading is what Octave and MATLAB's live scripts print above the numbers.
	displayHeading = regexp.MustCompile(`^(Diagonal Matrix|\d+[×x]\d+( [a-z]+)*) *\n`)
	continuation   = regexp.MustCompile(`\.\.\.[ \t]*\n`)
)

// plainRows reads rows that end at ";" or a line end, with what MATLAB adds
// when it displays a matrix: a common factor, blocks of columns, and the row
// and column labels of a state-space model.
func plainRows(text string) ([][]float64, error) {
	text = continuation.ReplaceAllString(displayHeading.ReplaceAllString(text, ""), " ")
	factor := 1.0
	if before, after, found := strings.Cut(text, "*"); found {
		if !strings.HasPrefix(strings.TrimSpace(before), "1.0") || !strings.Contains(before, "e") {
			return nil, errors.New(`products ("*") are not worked out; write the numbers`)
		}
		var err error
		if factor, err = Number(before); err != nil {
			return nil, err
		}
		text = after
	}
	var rows [][]float64
	for _, block := range columnBlocks(text) {
		part, err := blockRows(block)
		if err != nil {
			return nil, err
		}
		if rows, err = sideBySide(rows, part); err != nil {
			return nil, err
		}
	}
	for _, row := range rows {
		for j := range row {
			row[j] *= factor
		}
	}
	return rows, nil
}

// columnBlocks splits at headings such as "Columns 1 through 6".
func columnBlocks(text string) [][]string {
	blocks := [][]string{nil}
	for _, line := range strings.FieldsFunc(text, func(r rune) bool { return r == ';' || r == '\n' }) {
		switch line = strings.TrimSpace(line); {
		case line == "":
		case strings.HasPrefix(line, "Column") && len(strings.Fields(line)) <= 4:
			blocks = append(blocks, nil)
		default:
			blocks[len(blocks)-1] = append(blocks[len(blocks)-1], line)
		}
	}
	return blocks
}

func blockRows(lines []string) ([][]float64, error) {
	lines = withoutLabels(lines)
	rows := make([][]float64, len(lines))
	for i, line := range lines {
		var err error
		if rows[i], err = parseRow(line); err != nil {
			return nil, fmt.Errorf("row %d: %w", i+1, err)
		}
	}
	return rows, checkRectangular(rows)
}

// withoutLabels strips the names above the columns and before the rows, if every one has its name.
func withoutLabels(lines []string) []string {
	if len(lines) < 2 {
		return lines
	}
	heads := strings.Fields(lines[0])
	if slices.ContainsFunc(heads, func(head string) bool { return !isLabel(head) }) {
		return lines
	}
	var rows []string
	for _, line := range lines[1:] {
		cells := strings.Fields(line)
		if len(cells) != len(heads)+1 || !isLabel(cells[0]) {
			return lines
		}
		rows = append(rows, strings.Join(cells[1:], " "))
	}
	return rows
}

func isLabel(word string) bool {
	_, err := Number(word)
	return err != nil && strings.IndexFunc(word, unicode.IsLetter) == 0
}

func sideBySide(left, right [][]float64) ([][]float64, error) {
	if len(left) == 0 {
		return right, nil
	}
	if len(left) != len(right) {
		return nil, fmt.Errorf("one block of columns has %d rows and the next %d", len(left), len(right))
	}
	for i := range left {
		left[i] = append(left[i], right[i]...)
	}
	return left, nil
}
