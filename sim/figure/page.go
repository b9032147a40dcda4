// Package figure draws comparisons, experiments and the story of a run as PNG
// files, and the review of a record as SVG. Colours are Okabe and Ito's, which the colour-blind can tell apart, and
// each controller also has a dash pattern and a marker of its own.
package figure

import (
	"fmt"
	"html"
	"html/template"
	"image/color"
	"io"
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"

	"drinc/internal/atomicfile"
)

// Lengths are in points.
const (
	pageWidth   = 760
	titleHeight = 28
	keyHeight   = 17
	keysPerRow  = 4
	padding     = 10
	dotsPerInch = 120
)

// A page is a title and one legend above a grid of panels.
type page struct {
	title       string
	keys        []key
	panels      []*plot.Plot
	columns     int
	panelHeight vg.Length
}

// A key is one entry of the legend.
type key struct {
	label string
	marks []plot.Thumbnailer
}

func (p page) save(path string) error {
	image := vgimg.NewWith(vgimg.UseWH(pageWidth, p.height()), vgimg.UseDPI(dotsPerInch))
	p.draw(draw.New(image))
	return atomicfile.Write(path, func(w io.Writer) error {
		_, err := vgimg.PngCanvas{Canvas: image}.WriteTo(w)
		return err
	})
}

// svg returns the page as an element of HTML that takes the width that it is given, or nothing if it has no panel.
func (p page) svg() template.HTML {
	if p.panels == nil {
		return ""
	}
	image := vgsvg.New(pageWidth, p.height())
	p.draw(draw.New(image))
	var file strings.Builder
	_, _ = image.WriteTo(&file) // a Builder does not fail
	// The file's own head has an XML declaration and a fixed size. The canvas has escaped all text.
	_, body, _ := strings.Cut(file.String(), "<g ")
	return template.HTML(fmt.Sprintf(`<svg viewBox="0 0 %d %g" role="img" aria-label="%s"><g %s`, pageWidth, p.height(), html.EscapeString(p.title), body))
}

func (p page) rows() int { return (len(p.panels) + p.columns - 1) / p.columns }

func (p page) header() vg.Length {
	return vg.Length(titleHeight + keyHeight*((len(p.keys)+keysPerRow-1)/keysPerRow))
}

func (p page) height() vg.Length { return p.header() + p.panelHeight*vg.Length(p.rows()) }

func (p page) draw(canvas draw.Canvas) {
	columns := min(p.columns, len(p.panels))
	grid := make([][]*plot.Plot, p.rows())
	for i := range grid {
		grid[i] = make([]*plot.Plot, columns)
		copy(grid[i], p.panels[i*columns:])
	}
	p.drawHeader(canvas)

	tiles := draw.Tiles{
		Rows: len(grid), Cols: columns, PadX: 2 * padding, PadY: padding,
		PadTop: p.header() + padding/2, PadBottom: padding / 2, PadLeft: padding, PadRight: 2 * padding,
	}
	places := plot.Align(grid, tiles, canvas)
	for i, panel := range p.panels {
		panel.Draw(places[i/columns][i%columns])
	}
}

func (p page) drawHeader(canvas draw.Canvas) {
	const markWidth = 28
	title := lettering(13)
	title.XAlign = draw.XCenter
	canvas.FillText(title, vg.Point{X: pageWidth / 2, Y: canvas.Max.Y - titleHeight/2}, p.title)

	const keyWidth = (pageWidth - 4*padding) / keysPerRow
	left := vg.Length(pageWidth-keyWidth*min(len(p.keys), keysPerRow))/2 + padding
	for i, k := range p.keys {
		x := left + vg.Length(keyWidth*(i%keysPerRow))
		y := canvas.Max.Y - titleHeight - keyHeight*(vg.Length(i/keysPerRow)+0.5)
		swatch := draw.Canvas{Canvas: canvas.Canvas, Rectangle: vg.Rectangle{
			Min: vg.Point{X: x, Y: y - 4}, Max: vg.Point{X: x + markWidth, Y: y + 4},
		}}
		for _, mark := range k.marks {
			mark.Thumbnail(&swatch)
		}
		canvas.FillText(lettering(10), vg.Point{X: x + markWidth + 5, Y: y}, k.label)
	}
}

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

func lettering(size vg.Length) text.Style {
	return text.Style{Color: color.Black, Font: sans(size), YAlign: draw.YCenter, Handler: plot.DefaultTextHandler}
}

func newPanel(title, xLabel, yLabel string) *plot.Plot {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = title, xLabel, yLabel
	p.Title.TextStyle.Font, p.Title.Padding = sans(11), 4
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font, axis.Tick.Label.Font = sans(10), sans(9)
		axis.Label.Padding = 3
		axis.Tick.Marker = roundTicks(7)
	}
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{Y: 232}, color.Gray{Y: 232}
	p.Add(grid)
	return p
}

// roundTicks labels multiples of 1, 2 or 5 times a power of ten, with at most
// this many spaces between them.
type roundTicks int

func (spaces roundTicks) Ticks(low, high float64) (ticks []plot.Tick) {
	step := math.Pow(10, math.Floor(math.Log10((high-low)/float64(spaces))))
	for _, factor := range []float64{2, 2.5, 2} {
		if (high-low)/step > float64(spaces) {
			step *= factor
		}
	}
	for i := range spaces + 1 {
		if value := (math.Ceil(low/step) + float64(i)) * step; value <= high+1e-9*step {
			ticks = append(ticks, plot.Tick{Value: value, Label: strconv.FormatFloat(value, 'g', 6, 64)})
		}
	}
	return ticks
}

// logarithmic must follow the panel's data, which must be positive.
func logarithmic(axis *plot.Axis) {
	axis.Min, axis.Max = axis.Min/1.1, axis.Max*1.1
	axis.Scale = plot.LogScale{}
	axis.Tick.Marker = plot.TickerFunc(func(low, high float64) (ticks []plot.Tick) {
		for power := math.Floor(math.Log10(low)); power <= math.Log10(high); power++ {
			for digit := 1.0; digit < 10; digit++ {
				tick := plot.Tick{Value: digit * math.Pow(10, power)}
				if digit == 1 || high/low < 300 && (digit == 2 || digit == 5) || high/low < 4 {
					tick.Label = strconv.FormatFloat(tick.Value, 'g', 4, 64)
				}
				if low <= tick.Value && tick.Value <= high {
					ticks = append(ticks, tick)
				}
			}
		}
		return ticks
	})
}

// fromZero starts an axis of counts at 0, and gives it a range if all are 0.
func fromZero(axis *plot.Axis) {
	axis.Min, axis.Max = 0, 1.05*axis.Max
	if axis.Max <= 0 {
		axis.Max = 0.01
	}
}
