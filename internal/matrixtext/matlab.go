package matrixtext

import (
	"errors"
	"fmt"
	"strings"
)

// plainRows reads rows that end at ";" or a line end, with what MATLAB adds
// when it displays a matrix: a common factor, blocks of columns, and the row
// and column labels of a state-space model.
func plainRows(text string) ([][]float64, error) {
	text = withoutComments(text)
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

// withoutComments drops MATLAB's "% …" and joins lines continued by "...".
func withoutComments(text string) string {
	var kept strings.Builder
	for line := range strings.SplitSeq(text, "\n") {
		if at := strings.IndexByte(line, '%'); at == 0 || at > 0 && strings.ContainsAny(line[at-1:at], " \t;") {
			line = line[:at]
		}
		if start, continued := strings.CutSuffix(strings.TrimSpace(line), "..."); continued {
			kept.WriteString(start + " ")
		} else {
			kept.WriteString(line + "\n")
		}
	}
	return kept.String()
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
	labelled := len(lines) > 1 && isLabel(lines[0]) && isLabel(lines[1])
	if labelled {
		lines = lines[1:]
	}
	rows := make([][]float64, len(lines))
	for i, line := range lines {
		if labelled && isLabel(line) {
			line = strings.TrimLeft(line[1:], "0123456789")
		}
		var err error
		if rows[i], err = parseRow(line); err != nil {
			return nil, fmt.Errorf("row %d: %w", i+1, err)
		}
	}
	return rows, CheckRectangular(rows)
}

// isLabel reports whether the line starts with a name like x1, u1 or y1.
func isLabel(line string) bool {
	return len(line) > 1 && strings.ContainsAny(line[:1], "xuy") && '0' <= line[1] && line[1] <= '9'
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
