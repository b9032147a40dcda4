package samples

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

const secondsPerDay = 24 * 60 * 60

// A clock reads the cells of a time column.
type clock struct {
	// inSeconds: some cell was a date, so the unit is known.
	inSeconds bool
	// date is the last date that could not be read, and days stands in for it.
	date string
	days float64
}

// parse returns a number in the column's own unit, or NaN for an empty cell.
func (c *clock) parse(cell string) (float64, error) {
	if value, err := new(decimals).parse(cellAt{text: cell}); err == nil {
		return value, nil
	}
	c.inSeconds = true
	if number, isDuration := strings.CutSuffix(cell, " sec"); isDuration { // of a MATLAB timetable
		return new(decimals).parse(cellAt{text: number})
	}
	date, rest, ok := cutTimeOfDay(cell)
	if ok {
		var seconds float64
		if seconds, ok = timeOfDay(rest); ok {
			return c.midnight(date) + seconds, nil
		}
	}
	return 0, fmt.Errorf("expected seconds, nanoseconds or a date like 2025-01-31 12:00:00.02, got %.40q", cell)
}

// cutTimeOfDay splits before the hours of "2025-01-31T12:00:00".
func cutTimeOfDay(cell string) (date, rest string, ok bool) {
	colon := strings.IndexByte(cell, ':')
	if colon < 0 {
		return "", "", false
	}
	date = strings.TrimRight(cell[:colon], "0123456789")
	return strings.TrimRight(date, "T_, "), cell[len(date):], true
}

// midnight returns the start of the date. Only differences matter, so a date
// like 01/02/2025 need not be guessed at: where it changes, the run ends.
func (c *clock) midnight(date string) float64 {
	if day, err := time.Parse(time.DateOnly, strings.ReplaceAll(date, "/", "-")); err == nil {
		return float64(day.Unix())
	}
	if date != c.date {
		c.date, c.days = date, c.days+2
	}
	return c.days * secondsPerDay
}

// timeOfDay reads [h:]m:s with any fraction, and then AM, PM or a zone.
func timeOfDay(text string) (seconds float64, ok bool) {
	end := len(text) - len(strings.TrimLeft(text, "0123456789:.,"))
	for part := range strings.SplitSeq(text[:end], ":") {
		value, err := strconv.ParseFloat(strings.Replace(part, ",", ".", 1), 64)
		if err != nil {
			return 0, false
		}
		seconds = 60*seconds + value
	}
	switch suffix := strings.ToUpper(strings.TrimSpace(text[end:])); suffix {
	case "", "Z", "UTC", "GMT":
		return seconds, true
	case "AM":
		return math.Mod(seconds, secondsPerDay/2), true
	case "PM":
		return math.Mod(seconds, secondsPerDay/2) + secondsPerDay/2, true
	default:
		for _, layout := range []string{"-07:00", "-0700", "-07"} {
			if zoned, err := time.Parse(layout, suffix); err == nil {
				_, offset := zoned.Zone()
				return seconds - float64(offset), true
			}
		}
	}
	return 0, false
}

// unit returns the seconds in one unit of the column, given the steps between
// its neighbouring rows. Units are at least a thousand apart, so at most one
// makes a step last a period.
func (c *clock) unit(steps []float64, period float64) (float64, error) {
	if len(steps) == 0 {
		return 1, nil
	}
	step := usualStep(steps)
	switch {
	case step < 0:
		return 0, errors.New("time runs backwards; sort the rows oldest first")
	case step == 0:
		return 0, fmt.Errorf("most rows have the time of the row before, but plant.period is %g s; save it with more digits, or remove the column", period)
	}
	units := []float64{1, 1e-3, 1e-6, 1e-9, secondsPerDay} // the last is a spreadsheet's
	if c.inSeconds {
		units = units[:1]
	}
	for _, unit := range units {
		if math.Abs(step*unit/period-1) <= 0.1 {
			return unit, nil
		}
	}
	return 0, fmt.Errorf("rows are %.4g apart, but plant.period is %g s; expected one row per period", step, period)
}

// usualStep is the mean of the steps near the median: gaps do not move it, and
// jitter and rounding average out.
func usualStep(steps []float64) float64 {
	usual := median(steps)
	sum, count := 0.0, 0.0
	for _, step := range steps {
		if isNear(step, usual) {
			sum, count = sum+step, count+1
		}
	}
	return sum / count
}

// median sorts the steps, of which there must be one at least.
func median(steps []float64) float64 {
	slices.Sort(steps)
	return steps[(len(steps)-1)/2]
}

// isNear allows for jitter, but not for a row that is missing or doubled.
func isNear(step, usual float64) bool { return math.Abs(step-usual) <= 0.6*math.Abs(usual) }
