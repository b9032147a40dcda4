package samples

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
)

// A csvReader turns the text of one file into a table.
type csvReader struct {
	scanner
	vectors   vectors
	header    *header
	separator byte
	width     int // cells in a row

	decimals decimals
	clock    clock
	table    table
	label    string // the last row's run
	broken   bool   // the next row does not continue the last
	// lengths counts the rows by the digits of their last cell.
	lengths [32]int
}

var inDegrees = regexp.MustCompile(`(?i)[(\[] *(deg|degrees?|°) *(/ *s *)?[)\]]`)

func readCSV(text string, all vectors, period float64) (*table, error) {
	r := &csvReader{scanner: scanner{rest: text}, vectors: all}
	if err := r.findHeader(); err != nil {
		return nil, err
	}
	r.table = table{isLog: r.header.isLog, width: len(r.header.values), scratch: make([]float64, len(r.header.values))}
	r.table.reserve(min(strings.Count(r.rest, "\n"), len(r.rest)/r.width) + 1)
	for _, column := range r.header.values {
		name := r.header.names[column]
		r.table.columns = append(r.table.columns, name)
		if inDegrees.MatchString(name) {
			r.table.note("column %s is not converted: if the model is in radians, the file must be too", name)
		}
	}
	if r.header.alsoLog {
		r.table.note("it holds both noise and a log; the noise is used")
	}
	for r.next() {
		if err := r.readLine(); err != nil {
			return nil, err
		}
	}
	if cell, err := r.decimals.doubt(r.separator); err != nil {
		return nil, &Error{Line: cell.line, Column: cell.column, Reason: err.Error()}
	}
	return &r.table, r.findGaps(period)
}

func (r *csvReader) readLine() error {
	if isBlank(r.text) {
		if strings.TrimSpace(r.text) != "" && r.header.run < 0 && r.header.time < 0 {
			r.table.blankRows++
		}
		return nil
	}
	if line, isComment := uncomment(r.text); isComment {
		if cells, _ := r.split(line, r.separator); len(cells) >= r.width && r.holdsNumber(cells) {
			r.table.commented++
			r.broken = true
		}
		r.broken = r.broken || r.isHeader(line) // of a file that was appended
		return nil
	}
	line := r.line
	err := r.readRow()
	switch {
	case err == nil:
	case r.isHeader(r.text):
		r.broken = true
	case !r.ended && len(r.table.lines) > 0 && r.isCutShort(err):
		r.table.note("line %d is cut off and was left out", line)
	default:
		fault := &Error{Reason: err.Error()}
		errors.As(err, &fault)
		fault.Line = line
		return fault
	}
	return nil
}

// isHeader reports whether the line names the same columns as the header.
func (r *csvReader) isHeader(line string) bool {
	return slices.ContainsFunc(separators, func(separator byte) bool {
		cells, _ := new(scanner).split(line, separator)
		return slices.Equal(withUnitsJoined(cells, separator), r.header.names)
	})
}

var errShortValue = errors.New("the last number is cut off")

// isCutShort reports whether the fault of a line is that its end is missing.
func (r *csvReader) isCutShort(err error) bool {
	if fault := (*Error)(nil); errors.As(err, &fault) {
		return fault.Column == r.header.names[r.width-1]
	}
	return errors.Is(err, errShortValue) || errors.Is(err, errOpenQuote) || len(r.cells) < r.width
}

func (r *csvReader) readRow() error {
	line := r.line
	cells, err := r.row(r.separator)
	if err != nil {
		return err
	}
	if cells = r.named(cells); len(cells) != r.width {
		return r.wrongWidth(len(cells))
	}
	if isSummary(cells[0]) && strings.TrimSpace(r.rest) == "" {
		r.table.note("line %d (%s) is no sample and was left out", line, cells[0])
		return nil
	}
	values := r.table.scratch
	for i, at := range r.header.values {
		if values[i], err = r.decimals.parse(cellAt{line, r.header.names[at], cells[at]}); err != nil {
			return &Error{Column: r.header.names[at], Reason: err.Error()}
		}
	}
	if err := r.checkLastCell(cells[r.width-1], values); err != nil {
		return err
	}
	time, err := r.timeOf(cells)
	if err != nil {
		return err
	}
	return r.addRow(cells, values, time, line)
}

// named drops the cells to the right of the last name. They may hold something,
// such as a remark in a spreadsheet, only if the header has empty cells above them.
func (r *csvReader) named(cells []string) []string {
	if len(cells) == len(r.header.names) {
		return cells[:r.width]
	}
	return withoutTrailingBlanks(cells, r.width)
}

func (r *csvReader) addRow(cells []string, values []float64, time float64, line int) error {
	// A lost sample may have no stamp. The row before it then tells its time.
	placed := r.table.isLog && r.header.order == surelyTime && len(r.table.times) > 0 && !r.broken
	for _, at := range [...]int{r.header.run, r.header.time} {
		if at >= 0 && isMissing(cells[at]) && (at == r.header.run || !placed) {
			r.table.leftOut.add(r.header.names[at], line)
			r.broken = true
			return nil
		}
	}
	if at := r.header.run; at >= 0 && cells[at] != r.label {
		r.broken = r.broken || wholeNumber(cells[at]) != wholeNumber(r.label)
		r.label = cells[at]
	}
	err := r.table.add(values, time, line, r.broken)
	r.broken = false
	return err
}

// wholeNumber makes the labels 1 and 1.0 the same.
func wholeNumber(label string) string { return strings.TrimSuffix(label, ".0") }

func isSummary(cell string) bool {
	return len(cell) > 2 && cell[0] > '9' &&
		slices.Contains([]string{"total", "sum", "mean", "average"}, strings.ToLower(cell))
}

func (r *csvReader) wrongWidth(cells int) error {
	hint := ""
	if cells > r.width && r.separator == ',' {
		hint = "; decimal commas need semicolons between the cells, and every column a name"
	}
	return fmt.Errorf("the row has %d cells, but the header has %d%s", cells, r.width, hint)
}

// checkLastCell catches a file that ends inside a number, where what is left
// still reads as one: 6.03 or 6.03e-0 for 6.03e-07.
func (r *csvReader) checkLastCell(cell string, values []float64) error {
	length := min(digits(cell), len(r.lengths)-1)
	entry := slices.Index(r.header.values, r.width-1)
	if entry < 0 || math.IsNaN(values[entry]) {
		return nil
	}
	if r.ended || len(r.table.lines) < 10 {
		r.lengths[length]++
		return nil
	}
	asShort, largest := 0, 0.0
	for _, rows := range r.lengths[:length+1] {
		asShort += rows
	}
	for i := entry; i < len(r.table.values); i += r.table.width {
		if size := math.Abs(r.table.values[i]); size > largest { // a NaN is not
			largest = size
		}
	}
	if asShort == 0 || math.Abs(values[entry]) > 5*largest {
		return errShortValue
	}
	if asShort < len(r.table.lines)/20 {
		r.table.note("line %d has no line end and its last number is short; remove it if it was cut off", r.line)
	}
	return nil
}
