package figure

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot"

	"drinc/sim"
)

// A trace is a combination of [x; u] to draw, with the limits on it.
type trace struct {
	name   string
	mix    []float64
	limits []float64
}

// factorOf returns the number that the trace must be multiplied by to give row, or 0 if there is none.
func (t trace) factorOf(row []float64) float64 {
	factor := floats.Dot(row, t.mix) / floats.Dot(t.mix, t.mix)
	if floats.Distance(row, floats.ScaleTo(make([]float64, len(row)), factor, t.mix), 2) <= 1e-12*floats.Norm(row, 2) {
		return factor
	}
	return 0
}

func (c Comparison) trajectories() page {
	const leastSteps, leastSeconds, mostPanels = 150, 3, 6
	p := c.Field.Problem
	rows := slices.MaxFunc(c.Test, func(a, b *mat.Dense) int { return cmp.Compare(a.RawMatrix().Rows, b.RawMatrix().Rows) })
	steps := min(rows.RawMatrix().Rows, max(leastSteps, int(leastSeconds/p.Plant.Period)))
	traces := c.traces()
	traces = traces[:min(len(traces), mostPanels)]

	result := page{title: "The start of the longest test run", columns: 1, panelHeight: 150}
	for _, t := range traces {
		result.panels = append(result.panels, newPanel("", "time (s)", t.name+"\n"+modelUnits))
	}
	for _, contender := range c.backToFront() {
		values := make([][]float64, len(traces))
		contender.Policy.Reset()
		sim.Run(sim.Replay(p.Plant, rows), contender.Policy, steps, func(x, _, u []float64) {
			for i, t := range traces {
				values[i] = append(values[i], floats.Dot(t.mix, slices.Concat(x, u)))
			}
		})
		for i, panel := range result.panels {
			panel.Add(looks[contender.Name].line(overTime(values[i], 0, p.Plant.Period)))
		}
		result.keys = slices.Insert(result.keys, 0, looks[contender.Name].lineKey())
	}
	for i, t := range traces {
		markLimits(result.panels[i], t.limits)
	}
	if len(p.Limits.Bound) > 0 {
		result.keys = append(result.keys, boundary("limit").lineKey())
	}
	return result
}

// traces lists what is limited first, then the other inputs, then the other states.
func (c Comparison) traces() []trace {
	limits := c.Field.Problem.Limits
	var traces []trace
	for i, name := range c.Signals {
		mix := make([]float64, len(c.Signals))
		mix[i] = 1
		traces = append(traces, trace{name: name, mix: mix})
	}
	n, m, _ := c.Field.Problem.Plant.Dims()
	if c.Outputs != nil {
		traces = traces[n:]
		for j, name := range c.Outputs {
			traces = slices.Insert(traces, j, trace{name: name, mix: slices.Concat(c.Field.Problem.Plant.C.RawRowView(j), make([]float64, m))})
		}
	}
	for row, bound := range limits.Bound {
		mix := limits.Matrix.RawRowView(row)
		if i := slices.IndexFunc(traces, func(t trace) bool { return t.factorOf(mix) != 0 }); i >= 0 {
			traces[i].limits = append(traces[i].limits, bound/traces[i].factorOf(mix))
		} else {
			traces = append(traces, trace{fmt.Sprintf("limit row %d", row+1), mix, []float64{bound}})
		}
	}
	rank := func(t trace) int {
		switch {
		case len(t.limits) > 0:
			return 0
		case floats.Norm(t.mix[:n], 1) == 0:
			return 1
		}
		return 2
	}
	slices.SortStableFunc(traces, func(a, b trace) int { return cmp.Compare(rank(a), rank(b)) })
	return traces
}

// markLimits draws the limits, but only names one so far off that it would flatten the curves.
func markLimits(panel *plot.Plot, limits []float64) {
	reach := 4 * max(math.Abs(panel.Y.Min), math.Abs(panel.Y.Max))
	var far []string
	for _, limit := range slices.Compact(slices.Sorted(slices.Values(limits))) {
		if math.Abs(limit) > reach {
			far = append(far, fmt.Sprintf("%.4g", limit))
		} else {
			panel.Add(boundary("").level(limit, panel.X.Min, panel.X.Max))
		}
	}
	if len(far) > 0 {
		panel.Title.Text = "limits off the scale: " + strings.Join(far, " and ")
	}
	margin := 0.04 * (panel.Y.Max - panel.Y.Min)
	panel.Y.Min, panel.Y.Max = panel.Y.Min-margin, panel.Y.Max+margin
}
