package bag

import (
	"fmt"
	"slices"
	"sort"
	"time"

	"drinc/internal/signals"
)

// A timeline places log times among the steps of one stretch. A position counts
// periods: 7.25 is a quarter of the way from the step in slot 7 to the next.
type timeline struct {
	steps []step
	// anchors are when the steps were measured, by the log's clock.
	anchors []time.Duration
	// spacing is the usual time between two slots, by that clock.
	spacing time.Duration
	// age is how old the stamps usually are when they are logged, if that is believed.
	age time.Duration
	// exact: the steps have stamps on the log's clock, so a single log time tells
	// where in a step it falls.
	exact bool
}

// newTimeline believes stamps whose age the plant's delay could explain, give or
// take two periods. Other stamps are taken to be of another clock, and then a step
// is placed where it was logged.
func (a *assembly) newTimeline(steps []step, resolution time.Duration) (*timeline, error) {
	age := func(steps []step) time.Duration {
		return quantile(0.5, len(steps), func(i int) time.Duration { return steps[i].logTime - steps[i].time })
	}
	t, part := &timeline{steps: steps, anchors: make([]time.Duration, len(steps))}, (len(steps)+3)/4
	usual, steady := age(steps), (age(steps[:part])-age(steps[len(steps)-part:])).Abs() < a.Period/2
	believed := steady && usual > -a.Period/signals.Prompt && a.periods(usual) < float64(slices.Max(a.delays())+2)
	if believed {
		t.age, t.exact = max(usual, 0), a.stamped && resolution < a.Period/2
	} else if steady && usual > 0 && usual < time.Second {
		a.log.noteOnce("age", len(steps), "the stamps are %s old when they are logged, which is put down to another clock. If the clocks agree, that latency suggests plant.delay: %.0f",
			a.describe(a.periods(usual)), a.periods(usual))
	}
	shared := 0
	for i, s := range steps {
		if t.anchors[i] = s.logTime; believed {
			t.anchors[i] = s.time
		}
		if i > 0 && t.anchors[i] == t.anchors[i-1] {
			shared++
		}
	}
	if shared > len(steps)/10 {
		return nil, fmt.Errorf("its log times advance only every %.3g s and its stamps are of another clock, so nothing tells which step a command belongs to", resolution.Seconds())
	}
	t.spacing = quantile(0.5, len(steps)-1, func(i int) time.Duration {
		return (t.anchors[i+1] - t.anchors[i]) / time.Duration(steps[i+1].slot-steps[i].slot)
	})
	if t.spacing <= 0 {
		t.spacing = a.Period
	}
	return t, nil
}

func (t *timeline) position(logTime time.Duration) float64 {
	i := max(0, sort.Search(len(t.anchors), func(i int) bool { return t.anchors[i] > logTime })-1)
	since := logTime - t.anchors[i]
	if since < 0 || i+1 == len(t.steps) {
		return float64(t.steps[i].slot) + float64(since)/float64(t.spacing)
	}
	return float64(t.steps[i].slot) + float64(t.steps[i+1].slot-t.steps[i].slot)*float64(since)/float64(t.anchors[i+1]-t.anchors[i])
}

// stalled reports whether a step between two positions was logged far later than usual.
func (t *timeline) stalled(from, to float64) bool {
	first := sort.Search(len(t.steps), func(i int) bool { return float64(t.steps[i].slot) > from-1 })
	for _, s := range t.steps[first:] {
		if float64(s.slot) > to {
			break
		}
		if s.logTime-s.time > t.age+t.spacing/4 {
			return true
		}
	}
	return false
}
