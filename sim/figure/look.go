package figure

import (
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"drinc/sim/compare"
	"drinc/sim/experiment"
)

var (
	black     = color.NRGBA{A: 255}
	grey      = color.NRGBA{R: 110, G: 110, B: 110, A: 255}
	silver    = color.NRGBA{R: 150, G: 150, B: 150, A: 255}
	blue      = color.NRGBA{G: 114, B: 178, A: 255}
	sky       = color.NRGBA{R: 86, G: 180, B: 233, A: 255}
	green     = color.NRGBA{G: 158, B: 115, A: 255}
	orange    = color.NRGBA{R: 230, G: 159, A: 255}
	vermilion = color.NRGBA{R: 213, G: 94, A: 255}
	brown     = color.NRGBA{R: 120, G: 70, B: 20, A: 255}
	purple    = color.NRGBA{R: 204, G: 121, B: 167, A: 255}
)

// A look is how one series is drawn in every figure.
type look struct {
	label  string
	colour color.NRGBA
	width  vg.Length
	dashes []vg.Length
	shape  draw.GlyphDrawer
}

var looks = map[string]look{
	compare.DRInC:           {"DRInC", blue, 2, nil, draw.CircleGlyph{}},
	experiment.WithOffset:   {"DRInC with offset", sky, 2, []vg.Length{9, 2}, draw.BoxGlyph{}},
	compare.Empirical:       {"empirical", green, 1.2, []vg.Length{5, 2}, draw.TriangleGlyph{}},
	compare.Robust:          {"robust", grey, 1.2, []vg.Length{1.5, 2}, draw.SquareGlyph{}},
	compare.LQG:             {"LQG", vermilion, 1.2, nil, draw.CrossGlyph{}},
	compare.LQGWithMean:     {"LQG with mean", orange, 1.2, []vg.Length{6, 2, 1.5, 2}, draw.PlusGlyph{}},
	compare.LQGWithObserver: {"LQG with observer", brown, 1.2, nil, draw.PyramidGlyph{}},
	compare.RobustLQG:       {"DR-LQG", purple, 1.2, []vg.Length{3, 3}, draw.RingGlyph{}},
	compare.Recorded:        {"recorded", silver, 2, nil, draw.BoxGlyph{}},
	compare.StartUp:         {"start-up LQG", vermilion, 1.2, []vg.Length{5, 2}, draw.CrossGlyph{}},
}

// boundary is the look of a limit or a bound.
func boundary(label string) look {
	return look{label: label, colour: black, width: 1, dashes: []vg.Length{8, 4}}
}

func (l look) line(points plotter.XYs) *plotter.Line {
	return &plotter.Line{XYs: finite(points), LineStyle: draw.LineStyle{Color: l.colour, Width: l.width, Dashes: l.dashes}}
}

func (l look) level(height, from, to float64) *plotter.Line {
	return l.line(plotter.XYs{{X: from, Y: height}, {X: to, Y: height}})
}

func (l look) markers(points plotter.XYs) *plotter.Scatter {
	return &plotter.Scatter{XYs: finite(points), GlyphStyle: draw.GlyphStyle{Color: l.colour, Radius: 2.2, Shape: l.shape}}
}

func (l look) faded() color.NRGBA {
	l.colour.A = 110
	return l.colour
}

func (l look) lineKey() key { return key{l.label, []plot.Thumbnailer{l.line(nil)}} }

func (l look) markerKey() key { return key{l.label, []plot.Thumbnailer{l.line(nil), l.markers(nil)}} }

func (l look) patchKey() key {
	return key{l.label, []plot.Thumbnailer{&plotter.Polygon{Color: l.colour, LineStyle: draw.LineStyle{Color: l.colour}}}}
}

// finite drops the points that no axis can hold.
func finite(points plotter.XYs) (kept plotter.XYs) {
	for _, p := range points {
		if math.Abs(p.X) < 1e150 && math.Abs(p.Y) < 1e150 {
			kept = append(kept, p)
		}
	}
	return kept
}

// overTime pairs values with the times of their steps.
func overTime(values []float64, first int, period float64) plotter.XYs {
	points := make(plotter.XYs, len(values))
	for i, value := range values {
		points[i] = plotter.XY{X: float64(first+i) * period, Y: value}
	}
	return points
}

// write puts centred text on a panel, just above a point.
func write(panel *plot.Plot, x, y float64, label string) {
	style := lettering(9.5)
	style.XAlign, style.YAlign = draw.XCenter, draw.YBottom
	panel.Add(&plotter.Labels{
		XYs: plotter.XYs{{X: x, Y: y}}, Labels: []string{label}, TextStyle: []draw.TextStyle{style}, Offset: vg.Point{Y: 2},
	})
}
