package samples

import (
	"fmt"
	"slices"
	"strings"
)

// maxPreamble is how many lines of titles and comments may precede the header.
const maxPreamble = 1000

// findHeader takes the last line above the data that names every column, and
// leaves the scanner before the first row of data.
func (r *csvReader) findHeader() error {
	fault, faultScore := error(nil), 0
	first, _, _ := strings.Cut(strings.TrimSpace(r.rest), "\n")
	var belowHeader scanner
	for before := r.scanner; r.line < maxPreamble && r.next(); before = r.scanner {
		line, isComment := uncomment(r.text)
		if r.header != nil && !isComment && r.startsData() {
			r.scanner = before
			return nil
		}
		for _, separator := range separators {
			cells, err := r.split(line, separator)
			if err != nil || len(cells) < 2 {
				continue
			}
			found := newColumns(withUnitsJoined(cells, separator))
			header, err := found.resolve(r.vectors)
			if err == nil {
				r.header, r.separator, belowHeader = header, separator, r.scanner
				r.width = len(withoutTrailingBlanks(header.names, 0))
				break
			}
			if found.found > 0 && found.found >= faultScore {
				fault, faultScore = &Error{Line: r.line, Reason: err.Error()}, found.found
			}
		}
	}
	switch {
	case r.header != nil:
		r.scanner = belowHeader // reading on says what is wrong with the rows
		return nil
	case fault != nil:
		return fault
	case r.line == 0:
		return &Error{Reason: "the file is empty"}
	}
	return &Error{Reason: fmt.Sprintf("there is no header that names this plant's columns, %v; the file starts with %.60q", r.vectors, first)}
}

// withUnitsJoined undoes the split of "y1 [m]" in a header that spaces separate.
func withUnitsJoined(cells []string, separator byte) (joined []string) {
	for i, cell := range cells {
		if separator == blanks && i > 0 && strings.IndexAny(cell, "([") == 0 {
			joined[len(joined)-1] += " " + cell
		} else {
			joined = append(joined, cell)
		}
	}
	return joined
}

// startsData reports whether the line holds numbers, unlike a row of units. It
// also settles the separator: numpy writes the header as it is given, and the
// numbers with a separator of their own.
func (r *csvReader) startsData() bool {
	if isBlank(r.text) {
		return false
	}
	for _, separator := range append([]byte{r.separator}, separators...) {
		cells, err := r.split(r.text, separator)
		if err == nil && len(r.named(cells)) == r.width && r.holdsNumber(cells) {
			r.separator = separator
			return true
		}
	}
	cells, err := r.split(r.text, r.separator)
	return err != nil || slices.ContainsFunc(cells, isNumeric) || r.holdsNumber(cells)
}

// holdsNumber reports whether a cell that should hold a value does, or says NaN.
func (r *csvReader) holdsNumber(cells []string) bool {
	return slices.ContainsFunc(r.header.values, func(at int) bool {
		return at < len(cells) && cells[at] != "" && (isNumeric(cells[at]) || isMissing(cells[at]))
	})
}
