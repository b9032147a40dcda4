package samples

import (
	"errors"
	"math"
)

// timeOf returns a row's time in the column's own unit, or NaN if it has none.
func (r *csvReader) timeOf(cells []string) (float64, error) {
	if r.header.time < 0 {
		return math.NaN(), nil
	}
	time, err := r.clock.parse(cells[r.header.time])
	if err == nil && math.IsNaN(time) && r.timeIsGuess() && len(r.table.times) == 0 {
		err = errors.New("it is empty")
	}
	switch {
	case err == nil:
		return time, nil
	case !r.ended && r.header.time == r.width-1 && len(r.table.times) > 0:
		return 0, errShortValue
	}
	return math.NaN(), r.unusableTime(err)
}

// timeIsGuess reports a column whose name need not mean each row's time: T may
// be a temperature, and date the day of the test.
func (r *csvReader) timeIsGuess() bool {
	name := fold(r.header.names[r.header.time])
	return name == "t" || name == "date"
}

// unusableTime refuses the time column or, if it was only a guess, does without.
func (r *csvReader) unusableTime(cause error) error {
	name := r.header.names[r.header.time]
	if !r.timeIsGuess() {
		return &Error{Column: name, Reason: cause.Error()}
	}
	r.table.note("column %s is not taken for the time: %v", name, cause)
	r.header.time = -1
	for i := range r.table.times {
		r.table.times[i] = math.NaN()
	}
	return nil
}

// splitAtGaps converts the times to seconds and ends a run where a step is missing.
func (r *csvReader) splitAtGaps(period float64) error {
	t := &r.table
	if r.header.time < 0 {
		return nil
	}
	var steps []float64
	for i := 1; i < len(t.times); i++ {
		if !t.starts[i] {
			steps = append(steps, t.times[i]-t.times[i-1])
		}
	}
	unit, err := r.clock.unit(steps, period)
	if err != nil && r.timeIsGuess() && usualStep(steps) == 1 {
		unit, err = period, nil // the t of x_t counts steps
	}
	if err != nil {
		return r.unusableTime(err)
	}
	for i := range t.times {
		t.times[i] *= unit
		if i > 0 && !t.starts[i] && math.Abs((t.times[i]-t.times[i-1])/period-1) > 0.6 {
			t.starts[i] = true
			t.gaps++
		}
	}
	return nil
}
