package samples

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// An order is what the column that puts the rows in order is known to hold.
type order int

const (
	// surelyTime is refused if it does not fit the period.
	surelyTime order = iota
	// perhapsTime may be something else: T a temperature, date the day of the test.
	perhapsTime
	// perhapsIndex counts rows or, as pandas' index may, holds their times. It
	// is all that is left to show where a program has dropped rows.
	perhapsIndex
)

// orderNames are the names of such columns, the most telling first.
var orderNames = [...][]string{
	surelyTime: {"time", "time_s", "time_sec", "time_seconds", "time_ms", "time_us", "time_ns", "%time",
		"timestamp", "timestamp_s", "timestamp_ms", "timestamp_us", "timestamp_ns", "stamp", "stamp_ns", "header.stamp", "datetime"},
	perhapsTime:  {"t", "t_s", "t_sec", "t_ms", "t_us", "t_ns", "tout", "seconds", "elapsed", "date"},
	perhapsIndex: {"step", "k", "Unnamed: 0", "index"},
}

// findOrder looks for the columns that tell one unbroken run from the next.
func (c *columns) findOrder(h *header) (err error) {
	if h.run, err = c.find("run", "run_id"); err != nil {
		return err
	}
	if slices.Contains(h.values, h.run) {
		h.run = -1
	}
	for kind, names := range orderNames {
		h.order = order(kind)
		for _, name := range names {
			if h.time, err = c.find(name); err != nil && h.order == surelyTime {
				return err
			}
			if h.time >= 0 && !slices.Contains(h.values, h.time) {
				return nil
			}
		}
	}
	// pandas gives its index no name. Of several levels, the last counts the rows.
	h.time = slices.IndexFunc(h.names, func(name string) bool { return name != "" }) - 1
	return nil
}

// timeName is how a message speaks of the time column.
func (h *header) timeName() string {
	if name := h.names[h.time]; name != "" {
		return name
	}
	return fmt.Sprintf("%d (the index)", h.time+1)
}

// timeOf returns a row's time in the column's own unit, or NaN if it has none.
func (r *csvReader) timeOf(cells []string) (float64, error) {
	h := r.header
	if h.time < 0 {
		return math.NaN(), nil
	}
	time, err := r.clock.parse(cells[h.time])
	if err == nil && math.IsNaN(time) && (h.order == perhapsIndex || h.order == perhapsTime && len(r.table.times) == 0) {
		err = errors.New("it is empty")
	}
	switch {
	case err == nil:
		return time, nil
	case !r.ended && h.time == r.width-1 && len(r.table.times) > 0:
		return 0, errShortValue
	case h.order == surelyTime:
		return 0, &Error{Column: h.timeName(), Reason: err.Error()}
	case h.order == perhapsIndex && len(r.table.times) == 0:
		h.time = -1 // labels, or a spreadsheet's empty first column
	default:
		r.doWithoutTime(err)
	}
	return math.NaN(), nil
}

func (r *csvReader) doWithoutTime(cause error) {
	r.table.note("column %s is not taken for the time: %v", r.header.timeName(), cause)
	r.header.time = -1
	for i := range r.table.times {
		r.table.times[i] = math.NaN()
	}
}

// findGaps converts the times to seconds and marks where steps are missing.
func (r *csvReader) findGaps(period float64) error {
	t, h := &r.table, r.header
	if h.time < 0 {
		return nil
	}
	steps := make([]float64, 0, len(t.times))
	for i := 1; i < len(t.times); i++ {
		if step := t.times[i] - t.times[i-1]; !t.starts[i] && !math.IsNaN(step) {
			steps = append(steps, step)
		}
	}
	if h.order != surelyTime && !advancesEvenly(steps) {
		r.doWithoutTime(errors.New("it does not advance evenly; the rows are taken in the order of the file"))
		return nil
	}
	unit, err := r.clock.unit(steps, period)
	if count := r.countPerRow(steps); err != nil && count > 0 {
		unit, err = period/count, nil
	}
	if err != nil {
		return &Error{Column: h.timeName(), Reason: err.Error()}
	}
	t.gapsIn = "column " + h.timeName()
	for i := range t.times {
		if t.times[i] *= unit; i > 0 && math.IsNaN(t.times[i]) {
			t.times[i] = t.times[i-1] + period
		}
	}
	t.markGaps(period)
	return nil
}

// markGaps looks at each row that does not follow the one before by a period.
// A logger that stalls writes its rows late and close together, and then fewer
// are missing than the first gap suggests.
func (t *table) markGaps(period float64) {
	t.skipped, t.late = map[int]int{}, map[int]bool{}
	follows := func(i int, within float64) bool {
		return i < len(t.times) && !t.starts[i] && t.times[i] >= t.times[i-1] && t.times[i]-t.times[i-1] < within*period
	}
	for i := 1; i < len(t.times); i++ {
		step := t.times[i] - t.times[i-1]
		if t.starts[i] || isNear(step, period) && (step <= period || !follows(i+1, 0.4)) {
			continue
		}
		last := i
		for step > period && follows(last+1, 0.6) {
			last++
		}
		missing := math.Round((t.times[last]-t.times[i-1])/period) - float64(last-i+1)
		if missing >= 0 && missing <= float64(LongestGap(period)) {
			t.skipped[i] = int(missing)
			for ; i < last; i++ {
				t.late[i] = true
			}
		} else if !isNear(step, period) {
			t.starts[i] = true
			t.gaps++
		}
	}
}

// countPerRow is by how much a column that counts steps grows with each row, and
// 0 for any other column. The t of x_t grows by one, a thinned table's index by more.
func (r *csvReader) countPerRow(steps []float64) float64 {
	if r.header.order == surelyTime || r.clock.inSeconds || len(steps) == 0 {
		return 0
	}
	step := median(steps)
	if step == 1 || r.header.order == perhapsIndex && step == math.Trunc(step) {
		return step
	}
	return 0
}

// advancesEvenly tells a clock or a counter from a signal.
func advancesEvenly(steps []float64) bool {
	if len(steps) == 0 {
		return true
	}
	usual, even := median(steps), 0
	for _, step := range steps {
		if usual > 0 && isNear(step, usual) {
			even++
		}
	}
	return 3*even >= 2*len(steps)
}
