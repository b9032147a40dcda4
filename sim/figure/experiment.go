package figure

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"

	"drinc/sim/compare"
	"drinc/sim/experiment"
)

// A measure is one row of panels.
type measure struct {
	label string
	of    func(compare.Score) float64
}

var measures = []measure{
	{costLabel, func(s compare.Score) float64 { return s.Cost }},
	{violationsLabel, func(s compare.Score) float64 { return s.Violations }},
}

// Experiment puts random-NOISE.png for each kind of noise, and shifts.png, into
// a folder that exists.
func Experiment(folder string, result *experiment.Result) error {
	pages := map[string]page{"shifts": shifts(result)}
	for _, study := range result.Studies {
		boxes, err := random(study, result.Contenders)
		if err != nil {
			return err
		}
		pages["random-"+study.Noise] = boxes
	}
	return saveAll(folder, pages)
}

// random gives each controller a group of boxes, one for each distance. Grouped
// so, a box is known by its place and not by its colour alone.
func random(study experiment.Study, names []string) (page, error) {
	first, last := study.Random[0].Distance, study.Random[len(study.Random)-1].Distance
	xLabel := fmt.Sprintf("controller; within each, the squared distance grows evenly from %g to %g", first, last)
	result := page{
		title: "Random distributions around a record of " + study.Noise + " noise", columns: 1, panelHeight: 230,
	}
	for _, m := range measures {
		panel := newPanel("", xLabel, m.label)
		var ticks plot.ConstantTicks
		for i, name := range names {
			ticks = append(ticks, plot.Tick{Value: float64(i), Label: looks[name].label})
			for j, level := range study.Random {
				at := float64(i) + 0.8*((float64(j)+0.5)/float64(len(study.Random))-0.5)
				box, err := newBox(looks[name], at, level.Outcomes[name].Scores, m)
				if err != nil {
					return page{}, err
				}
				panel.Add(box)
			}
		}
		panel.X.Tick.Marker = ticks
		fromZero(&panel.Y)
		result.panels = append(result.panels, panel)
	}
	return result, nil
}

func newBox(l look, at float64, scores []compare.Score, m measure) (*plotter.BoxPlot, error) {
	values := make(plotter.Values, len(scores))
	for i, score := range scores {
		values[i] = m.of(score)
	}
	box, err := plotter.NewBoxPlot(vg.Points(9), at, values)
	if err != nil {
		return nil, err
	}
	box.FillColor, box.BoxStyle.Color, box.WhiskerStyle.Color = l.faded(), l.colour, l.colour
	box.WhiskerStyle.Dashes, box.GlyphStyle.Color, box.GlyphStyle.Radius = nil, l.colour, 1.2
	return box, nil
}

func shifts(r *experiment.Result) page {
	result := page{
		title:   "Shifts of the noise: a marker for each training draw, and cubic trends",
		columns: len(r.Studies), panelHeight: 250,
	}
	for _, name := range r.Contenders {
		result.keys = append(result.keys, looks[name].markerKey())
	}
	for _, m := range measures {
		for _, study := range r.Studies {
			trained := study.Shifts[0].Shape
			panel := newPanel(fmt.Sprintf("%s noise, trained at %g", study.Noise, trained), study.ShapeName+" in the test", m.label)
			panel.X.Scale = plot.InvertedScale{Normalizer: plot.LinearScale{}}
			for _, name := range slices.Backward(r.Contenders) {
				var points plotter.XYs
				for _, level := range study.Shifts {
					for _, score := range level.Outcomes[name].Scores {
						points = append(points, plotter.XY{X: level.Shape, Y: m.of(score)})
					}
				}
				panel.Add(looks[name].markers(points), looks[name].line(cubicTrend(points)))
			}
			fromZero(&panel.Y)
			result.panels = append(result.panels, panel)
		}
	}
	return result
}

// cubicTrend fits a cubic by least squares, and keeps it above the lowest point.
func cubicTrend(points plotter.XYs) (curve plotter.XYs) {
	const segments = 60
	powers := func(x float64) []float64 { return []float64{1, x, x * x, x * x * x} }
	basis, heights := mat.NewDense(len(points), 4, nil), mat.NewVecDense(len(points), nil)
	for i, p := range points {
		basis.SetRow(i, powers(p.X))
		heights.SetVec(i, p.Y)
	}
	var coefficients mat.VecDense
	if err := coefficients.SolveVec(basis, heights); err != nil {
		return nil
	}
	left, right, lowest, _ := plotter.XYRange(points)
	for i := range segments + 1 {
		x := left + (right-left)*float64(i)/segments
		curve = append(curve, plotter.XY{X: x, Y: max(lowest, mat.Dot(&coefficients, mat.NewVecDense(4, powers(x))))})
	}
	return curve
}
