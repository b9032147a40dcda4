package figure

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
)

// Story is one run through its phases, such as LQG, a design, and a change of noise.
type Story struct {
	Title string
	// Period is the time between steps in seconds.
	Period float64
	// Label names the signal that is drawn, with its unit, and Limits are those on it.
	Label  string
	Limits []float64
	Phases []Phase
}

// A Phase is a stretch of a story under one controller and one noise.
type Phase struct {
	// Name may have several lines.
	Name string
	// Designed is false under LQG.
	Designed bool
	// CostBound is the running design's certified cost, or 0.
	CostBound float64
	// Signal and Cost have one entry for each step.
	Signal, Cost []float64
}

// Write draws the signal against its limits, above the cost against its bound.
func (s Story) Write(path string) error {
	smoothing := max(100, int(5/s.Period+0.5)) // steps
	lqg, designed := look{label: "LQG", colour: vermilion, width: 0.9}, look{label: "DRInC", colour: blue, width: 0.9}
	mean, bound := look{label: "mean of the phase", colour: black, width: 1.5}, boundary("limit, or certified cost")
	signal := newPanel("", "time (s)", s.Label)
	cost := newPanel("", "time (s)", fmt.Sprintf("%s, mean over %g s", costLabel, float64(smoothing)*s.Period))

	var edges []float64
	first := 0
	for _, phase := range s.Phases {
		if len(phase.Cost) == 0 {
			return fmt.Errorf("the phase %q has no steps to draw", phase.Name)
		}
		l := lqg
		if phase.Designed {
			l = designed
		}
		from, to := float64(first)*s.Period, float64(first+len(phase.Cost))*s.Period
		signal.Add(l.line(overTime(phase.Signal, first, s.Period)))
		l.width = 1.3
		cost.Add(l.line(overTime(smoothed(phase.Cost, smoothing), first, s.Period)), mean.level(stat.Mean(phase.Cost, nil), from, to))
		if phase.CostBound > 0 {
			cost.Add(bound.level(phase.CostBound, from, to))
		}
		edges, first = append(edges, to), first+len(phase.Cost)
	}
	if first == 0 {
		return errors.New("the story has no phase to draw")
	}
	markLimits(signal, s.Limits)
	fromZero(&cost.Y)
	s.annotate(signal, edges, func(p Phase) string { return p.Name })
	s.annotate(cost, edges, func(p Phase) string { return fmt.Sprintf("mean\n%.2g", stat.Mean(p.Cost, nil)) })

	return page{
		title: s.Title, keys: []key{lqg.patchKey(), designed.patchKey(), mean.lineKey(), bound.lineKey()},
		panels: []*plot.Plot{signal, cost}, columns: 1, panelHeight: 200,
	}.save(path)
}

// annotate parts the phases, which end at edges, and writes above each.
func (s Story) annotate(panel *plot.Plot, edges []float64, label func(Phase) string) {
	divider, from, top := look{colour: grey, width: 0.7}, 0.0, panel.Y.Max
	for i, to := range edges {
		if i > 0 {
			panel.Add(divider.line(plotter.XYs{{X: from, Y: panel.Y.Min}, {X: from, Y: top}}))
		}
		write(panel, (from+to)/2, top, label(s.Phases[i]))
		from = to
	}
}

// smoothed returns the mean of the width values around each, or of as many as there are.
func smoothed(values []float64, width int) []float64 {
	means := make([]float64, len(values))
	for i := range means {
		means[i] = stat.Mean(values[max(0, i-width/2):min(len(values), i+width/2)], nil)
	}
	return means
}
