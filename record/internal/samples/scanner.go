package samples

import (
	"errors"
	"fmt"
	"strings"
)

// blanks, as a separator, stands for any run of spaces and tabs.
const blanks = ' '

var separators = []byte{',', ';', '\t', '|', blanks}

// A scanner cuts text into lines and cells. It is not encoding/csv because the
// separator and the header must be found by trial, below titles whose stray
// quotes must not swallow the rows that follow.
type scanner struct {
	rest  string
	line  int    // the number of the current line
	text  string // the current line
	ended bool   // the current line has its line end
	cells []string
}

func (s *scanner) next() bool {
	if s.rest == "" {
		return false
	}
	s.text, s.rest, s.ended = strings.Cut(s.rest, "\n")
	s.line++
	return true
}

var errOpenQuote = errors.New("a quote is not closed")

// row splits the current line, and takes in further lines while a quote is open.
func (s *scanner) row(separator byte) ([]string, error) {
	const maxLines = 100
	cells, err := s.split(s.text, separator)
	start := *s
	for errors.Is(err, errOpenQuote) && s.line < start.line+maxLines {
		joined := s.text
		if !s.next() {
			break
		}
		s.text = joined + "\n" + s.text
		cells, err = s.split(s.text, separator)
	}
	if err != nil {
		*s = start
	}
	return cells, err
}

// split returns the trimmed cells of text. They are valid until the next call.
func (s *scanner) split(text string, separator byte) ([]string, error) {
	s.cells = s.cells[:0]
	if separator == blanks {
		text = strings.TrimSpace(strings.ReplaceAll(text, "\t", " "))
	}
	for more := true; more; {
		if len(s.cells) == maxColumns {
			return nil, fmt.Errorf("the row has more than the limit of %d columns", maxColumns)
		}
		var cell string
		if text = strings.TrimLeft(text, " "); strings.HasPrefix(text, `"`) {
			end := closingQuote(text)
			if end < 0 {
				return nil, errOpenQuote
			}
			cell, text = strings.ReplaceAll(text[1:end], `""`, `"`), text[end+1:]
		}
		at := strings.IndexByte(text, separator)
		if more = at >= 0; more {
			cell, text = cell+text[:at], text[at+1:]
		} else {
			cell += text
		}
		s.cells = append(s.cells, strings.TrimSpace(cell))
	}
	return s.cells, nil
}

func closingQuote(text string) int {
	for i := 1; i < len(text); i++ {
		if text[i] != '"' {
			continue
		}
		if !strings.HasPrefix(text[i:], `""`) {
			return i
		}
		i++
	}
	return -1
}

// uncomment returns the line without its leading # or %, and whether it had one.
func uncomment(line string) (string, bool) {
	rest := strings.TrimLeft(line, " \t")
	if rest == "" || rest[0] != '#' && rest[0] != '%' || isSpreadsheetError(rest) {
		return line, false
	}
	return strings.TrimLeft(rest, "#% "), true
}

// isBlank reports a line of nothing but separators, as a spreadsheet saves an empty row.
func isBlank(line string) bool { return strings.TrimLeft(line, " \t,;|\"\u00a0") == "" }

// withoutTrailingBlanks drops the empty cells beyond the first keep.
func withoutTrailingBlanks(cells []string, keep int) []string {
	for len(cells) > keep && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}
