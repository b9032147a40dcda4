package samples

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

func isSpreadsheetError(text string) bool {
	return slices.ContainsFunc([]string{"#N/A", "#NV", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!"},
		func(code string) bool { return strings.HasPrefix(text, code) })
}

// isMissing knows how spreadsheets, pandas, R and C write a value that they lack.
func isMissing(cell string) bool {
	switch strings.ToLower(cell) {
	case "", "nan", "-nan", ".nan", "-nan(ind)", "nat", "na", "n/a", "<na>", "null", "none":
		return true
	}
	return isSpreadsheetError(cell)
}

// decimals reads numbers with a decimal point or a decimal comma, and makes
// sure that a file's commas can mean nothing else.
type decimals struct {
	// point and comma are the first cells with each mark.
	point, comma cellAt
	// commaProven: some comma cannot be a thousands separator.
	commaProven bool
}

type cellAt struct {
	line         int
	column, text string
}

// parse returns NaN for a missing value.
func (d *decimals) parse(cell cellAt) (float64, error) {
	text := cell.text
	value, err := strconv.ParseFloat(text, 64)
	if err != nil {
		if isMissing(text) {
			return math.NaN(), nil
		}
		text = strings.Replace(text, "\u2212", "-", 2)
		if value, err = strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64); err != nil {
			return 0, notANumber(cell.text)
		}
		if strings.Contains(text, ",") {
			d.sawComma(cell, text)
		}
	}
	if math.IsInf(value, 0) {
		return 0, fmt.Errorf("expected a finite number, got %.40q; leave the cell empty if the sample was lost", cell.text)
	}
	if d.point.line == 0 && strings.Contains(text, ".") {
		d.point = cell
	}
	return value, nil
}

func notANumber(text string) error {
	if strings.Trim(text, "+-0123456789.,' \u00a0\u202f") == "" && len(text) > len("1,000") {
		return fmt.Errorf("expected a number without thousands separators, got %.40q", text)
	}
	return fmt.Errorf("expected a number, got %.40q", text)
}

func (d *decimals) sawComma(cell cellAt, text string) {
	if d.comma.line == 0 {
		d.comma = cell
	}
	whole, fraction, _ := strings.Cut(strings.TrimLeft(text, "+-"), ",")
	couldBeThousands := len(fraction) == 3 && len(whole) >= 1 && len(whole) <= 3 && whole[0] != '0'
	d.commaProven = d.commaProven || !couldBeThousands
}

// doubt returns the cell and the reason if the file's numbers could be misread.
func (d *decimals) doubt(separator byte) (cellAt, error) {
	switch {
	case d.comma.line == 0:
	case d.point.line != 0:
		return d.comma, fmt.Errorf("%.40q has a comma but %.40q on line %d has a point; use one decimal mark and no thousands separator",
			d.comma.text, d.point.text, d.point.line)
	case !d.commaProven && separator != ';':
		return d.comma, errors.New("the comma of " + strconv.Quote(d.comma.text) + " could mark decimals or thousands; save the file with decimal points")
	}
	return cellAt{}, nil
}

// isNumeric reports whether a cell could belong to a row of data.
func isNumeric(cell string) bool {
	_, err := new(decimals).parse(cellAt{text: cell})
	return err == nil && !isMissing(cell)
}

// digits counts a number's significant digits as written.
func digits(cell string) (count int) {
	for i := range len(cell) {
		switch c := cell[i]; {
		case c == 'e' || c == 'E':
			return count
		case '1' <= c && c <= '9', c == '0' && count > 0:
			count++
		}
	}
	return count
}
