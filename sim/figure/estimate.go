package figure

import (
	"errors"
	"fmt"
	"html/template"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"

	"drinc/model"
)

var (
	measuredLook = look{label: "measured", colour: grey, width: 2}
	fittedLook   = look{label: "fitted model", colour: blue, width: 1}
	givenLook    = look{label: "given model", colour: vermilion, width: 1, dashes: []vg.Length{4, 2}}
	bandLook     = look{label: "two standard errors", colour: sky}
)

// WriteEstimate draws a row for each measurement: measured against simulated, and the gain and phase from the
// command that moves it most. Below them is the bound on the relative error. names must have every signal's.
func WriteEstimate(path string, e model.Estimate, names model.Names) error {
	p, err := estimatePage(e, names)
	if err != nil {
		return err
	}
	return p.save(path)
}

// Estimate is the figure of WriteEstimate, for a web page.
func Estimate(e model.Estimate, names model.Names) (template.HTML, error) {
	p, err := estimatePage(e, names)
	return p.svg(), err
}

func estimatePage(e model.Estimate, names model.Names) (page, error) {
	m, p := len(names.Commands), len(names.Measurements)
	if len(e.Response) == 0 || len(e.Response[0].Plant) != m*p || len(e.Deviation) != m+p {
		return page{}, errors.New("the estimate is empty, or the names are not those of its signals")
	}
	withGiven := e.Changed && e.Response[0].Given != nil
	var panels []*plot.Plot
	for i, name := range names.Measurements {
		if e.Replay != nil {
			panels = append(panels, replayed(e, i, name, withGiven))
		}
		j := strongest(e, i, m, p)
		gain, phase := bode(e.Response, i*m+j, withGiven)
		gain.Title.Text = names.Commands[j] + " to " + name
		phase.Title.Text = gain.Title.Text
		panels = append(panels, gain, phase)
	}
	doubt := newPanel("relative error at the input, 99%", "frequency (Hz)", "bound")
	var points plotter.XYs
	for _, r := range e.Response {
		points = append(points, plotter.XY{X: r.Hertz, Y: min(max(r.InputError, 1e-4), 100)})
	}
	doubt.Add(fittedLook.line(points), boundary("").level(1, points[0].X, points[len(points)-1].X))
	logarithmic(&doubt.X)
	logarithmic(&doubt.Y)

	title, keys := "The model against the record", []key{measuredLook.lineKey(), fittedLook.lineKey(), bandLook.patchKey()}
	columns := 3
	if e.Replay == nil {
		title, keys, columns = "The model, which a record without probing cannot test", keys[1:], 2
	} else if e.Replay.Restart > 0 {
		title += fmt.Sprintf(", simulated anew every %.3g s", float64(e.Replay.Restart)*e.Plant.Period)
	}
	if withGiven {
		keys = append(keys, givenLook.lineKey())
	} else if !e.Changed {
		keys[len(keys)-2].label = "given model, kept"
	}
	return page{title: title, keys: keys, panels: append(panels, doubt), columns: columns, panelHeight: 175}, nil
}

func replayed(e model.Estimate, output int, name string, withGiven bool) *plot.Plot {
	panel := newPanel(fmt.Sprintf("%s: fit %.0f%%", name, e.Replay.Fit[output]), "time (s)", "less its mean")
	if panel.X.Tick.Marker = roundTicks(5); e.Replay.ProbeOnly {
		panel.Y.Label.Text = "response to the probe"
	}
	draw := func(l look, signal *mat.Dense) {
		panel.Add(l.line(overTime(mat.Col(nil, output, signal), 0, e.Plant.Period)))
	}
	if draw(measuredLook, e.Replay.Measured); withGiven {
		draw(givenLook, e.Replay.Given)
	}
	draw(fittedLook, e.Replay.Simulated)
	return panel
}

// strongest returns the input with the largest effect on an output, over all frequencies.
func strongest(e model.Estimate, output, m, p int) int {
	effects := make([]float64, m)
	for _, r := range e.Response {
		for j := range effects {
			effects[j] += math.Log(cmplx.Abs(r.Plant[output*m+j])*e.Deviation[p+j] + 1e-300)
		}
	}
	return max(slices.Index(effects, slices.Max(effects)), 0)
}

// bode draws one entry of the response.
func bode(response []model.Response, entry int, withGiven bool) (gain, phase *plot.Plot) {
	gain, phase = newPanel("", "frequency (Hz)", "gain (dB)"), newPanel("", "frequency (Hz)", "phase (°)")
	decibels := func(size float64) float64 { return 20 * math.Log10(max(size, 1e-100)) }
	// nearest returns the phase of z that is nearest to another.
	nearest := func(z complex128, to float64) float64 { return to + math.Remainder(cmplx.Phase(z)*180/math.Pi-to, 360) }
	// The curves are the plant's, the band's two edges and the given model's.
	var gains, phases [4]plotter.XYs
	angle, givenAngle := -90.0, math.NaN()
	for k, r := range response {
		size, radius, spread := cmplx.Abs(r.Plant[entry]), r.Radius[entry], 180.0
		if angle = nearest(r.Plant[entry], angle); radius < size {
			spread = math.Asin(radius/size) * 180 / math.Pi
		}
		add := func(curve int, size, angle float64) {
			gains[curve] = append(gains[curve], plotter.XY{X: r.Hertz, Y: decibels(size)})
			phases[curve] = append(phases[curve], plotter.XY{X: r.Hertz, Y: angle})
		}
		add(0, size, angle)
		add(1, min(size+radius, 30*size), angle+spread)
		add(2, max(size-radius, size/30), angle-spread)
		if withGiven {
			if k == 0 {
				givenAngle = angle
			}
			givenAngle = nearest(r.Given[entry], givenAngle)
			add(3, cmplx.Abs(r.Given[entry]), givenAngle)
		}
	}
	for panel, curves := range map[*plot.Plot][4]plotter.XYs{gain: gains, phase: phases} {
		slices.Reverse(curves[2])
		panel.Add(&plotter.Polygon{XYs: []plotter.XYs{finite(slices.Concat(curves[1], curves[2]))}, Color: bandLook.colour})
		panel.Add(givenLook.line(curves[3]), fittedLook.line(curves[0]))
		panel.X.Min, panel.X.Max = response[0].Hertz, response[len(response)-1].Hertz
		logarithmic(&panel.X)
	}
	return gain, phase
}
