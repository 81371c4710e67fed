package main

import (
	"bytes"
	"context"
	"fmt"
	"html"
	"image/color"
	"math"
	"slices"
	"strconv"

	xfont "golang.org/x/image/font"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Sizes are in pixels.
const (
	width        = 720
	margin       = 12
	headerHeight = 48
	legendHeight = 26
	// A panel's height includes its legend and its ticks. The lowest has the name of the axis of time below it.
	lonePanelHeight  = 228
	majorPanelHeight = 170
	minorPanelHeight = 120
	footerHeight     = 24
	// dataLeft is where the data begin in every panel, so that stacked ones line up.
	dataLeft = 72
	// fontSlack leaves room for a reader's font that is wider than the one that is measured here.
	fontSlack = 1.15
)

var (
	ink       = color.Gray{0x22}
	paleInk   = color.Gray{0x59}
	gridColor = color.Gray{0xe8}
)

// plotted turns a function that makes a chart into one that makes its file.
func plotted(makeChart func(context.Context) (chart, error)) func(context.Context) ([]byte, error) {
	return func(ctx context.Context) ([]byte, error) {
		c, err := makeChart(ctx)
		if err != nil {
			return nil, err
		}
		return c.svg()
	}
}

func (c chart) svg() ([]byte, error) {
	height := vg.Length(headerHeight + footerHeight)
	for _, p := range c.panels {
		height += c.heightOf(p)
	}
	canvas := vgsvg.New(width, height)
	page := draw.New(canvas)
	page.SetColor(color.White)
	page.Fill(page.Path())

	title := textStyle(15, ink)
	title.Font.Weight = xfont.WeightBold
	page.FillText(title, vg.Point{X: margin, Y: height - 25}, c.title)
	page.FillText(textStyle(12, paleInk), vg.Point{X: margin, Y: height - 42}, c.subtitle)

	top := height - headerHeight
	for i, p := range c.panels {
		lowest := i == len(c.panels)-1
		area := page
		area.Max.X, area.Max.Y, area.Min.Y = width-margin, top-legendHeight, top-c.heightOf(p)
		if lowest {
			area.Min.Y = margin / 2
		}
		drawLegend(page, vg.Point{X: dataLeft, Y: top - legendHeight/2}, p.lines)
		if err := c.drawPanel(area, p, lowest); err != nil {
			return nil, err
		}
		top -= c.heightOf(p)
	}

	var out bytes.Buffer
	if _, err := canvas.WriteTo(&out); err != nil {
		return nil, err
	}
	return c.forTheWeb(out.Bytes(), height), nil
}

func (c chart) heightOf(p panel) vg.Length {
	switch {
	case len(c.panels) == 1:
		return lonePanelHeight
	case p.minor:
		return minorPanelHeight
	}
	return majorPanelHeight
}

// forTheWeb replaces the root element that gonum/plot writes. The new one is sized in pixels, has
// a title for screen readers, and names fonts that stand in for Liberation Sans.
func (c chart) forTheWeb(svg []byte, height vg.Length) []byte {
	root := fmt.Appendf(nil, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%g" viewBox="0 0 %[1]d %[2]g" role="img"`+
		` font-family="Liberation Sans, Arial, Helvetica, sans-serif" stroke-linejoin="round">`+"\n<title>%s</title>\n",
		width, height, html.EscapeString(c.title))
	const firstGroup = "<g "
	_, body, _ := bytes.Cut(svg, []byte(firstGroup))
	root = append(root, firstGroup...)
	return append(root, bytes.ReplaceAll(body, []byte("font-family:Liberation Sans;"), nil)...)
}

func textStyle(size vg.Length, c color.Color) text.Style {
	return text.Style{Color: c, Font: font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}, Handler: plot.DefaultTextHandler}
}

// drawLegend names the lines in one row, from a point rightwards.
func drawLegend(page draw.Canvas, at vg.Point, lines []line) {
	const sampleWidth, bandHeight, gap = 20, 10, 5
	label := textStyle(12, ink)
	label.YAlign = draw.YCenter
	for _, l := range lines {
		sample := l.style.stroke()
		if l.lower != nil {
			sample.Width = bandHeight
		}
		page.StrokeLine2(sample, at.X, at.Y, at.X+sampleWidth, at.Y)
		at.X += sampleWidth + gap
		page.FillText(label, at, l.name)
		at.X += label.Width(l.name)*fontSlack + 2*gap
	}
}

func (s style) stroke() draw.LineStyle {
	stroke := draw.LineStyle{Color: s.color, Width: vg.Length(s.width)}
	if s.dashed {
		stroke.Dashes = []vg.Length{5, 3}
	}
	return stroke
}

// drawPanel draws the axes and the lines. Only the lowest panel names the axis of time.
func (c chart) drawPanel(area draw.Canvas, p panel, lowest bool) error {
	graph := plot.New()
	graph.BackgroundColor = nil
	grid := plotter.NewGrid()
	grid.Horizontal.Color, grid.Vertical.Color = gridColor, nil
	graph.Add(grid)
	for _, l := range p.lines {
		drawn, err := c.plotter(l)
		if err != nil {
			return fmt.Errorf("the line %q: %w", l.name, err)
		}
		graph.Add(drawn)
	}

	x, y := &graph.X, &graph.Y
	for _, axis := range []*plot.Axis{x, y} {
		axis.Padding, axis.Color, axis.Tick.Color, axis.Tick.Length = 0, paleInk, paleInk, 4
		axis.Tick.Label.Font, axis.Tick.Label.Color = textStyle(11, paleInk).Font, paleInk
		axis.Label.TextStyle.Font, axis.Label.TextStyle.Color = textStyle(12, ink).Font, ink
	}
	x.Min, x.Max = 0, c.position(point{at: c.window.to}).X
	x.Tick.Marker = roundTicks(c.axis.intervals)
	if lowest {
		x.Label.Text, x.Label.Padding = c.axis.label, 4
	}
	air := (y.Max - y.Min) / 25
	y.Min, y.Max = slices.Min(append(p.include, y.Min-air)), slices.Max(append(p.include, y.Max+air))
	if p.floor != nil {
		y.Min = *p.floor
	}
	y.Tick.Marker = roundTicks(c.heightOf(p) / 28)

	area.Min.X += dataLeft - graph.DataCanvas(area).Min.X
	graph.Draw(area)

	label := textStyle(12, ink)
	label.Rotation, label.XAlign, label.YAlign = math.Pi/2, draw.XCenter, draw.YTop
	data := graph.DataCanvas(area)
	area.FillText(label, vg.Point{X: margin, Y: data.Center().Y}, p.label)
	return nil
}

func (c chart) position(p point) plotter.XY {
	return plotter.XY{X: float64(p.at-c.window.from) / float64(c.axis.unit), Y: p.value}
}

// positions returns those of the points that are in the chart's window.
func (c chart) positions(s series) plotter.XYs {
	var positions plotter.XYs
	for _, p := range s {
		if c.window.contains(p.at) {
			positions = append(positions, c.position(p))
		}
	}
	return positions
}

func (c chart) plotter(l line) (plot.Plotter, error) {
	positions := c.positions(l.points)
	if len(positions) < 2 {
		return nil, fmt.Errorf("it has %d points from %v to %v", len(positions), c.window.from, c.window.to)
	}
	if l.lower == nil {
		drawn, err := plotter.NewLine(positions)
		if err != nil {
			return nil, err
		}
		drawn.LineStyle = l.style.stroke()
		return drawn, nil
	}
	back := c.positions(l.lower)
	slices.Reverse(back)
	band, err := plotter.NewPolygon(append(positions, back...))
	if err != nil {
		return nil, err
	}
	band.Color, band.Width = l.style.color, 0
	return band, nil
}

// roundTicks marks an axis at multiples of 1, 2 or 5 times a power of ten, with at most so many
// intervals. gonum/plot's own ticks label only about three values.
type roundTicks float64

// Ticks implements plot.Ticker.
func (most roundTicks) Ticks(low, high float64) []plot.Tick {
	least := (high - low) / float64(most)
	decade := math.Pow10(int(math.Floor(math.Log10(least))))
	spacing := 10 * decade
	for _, multiple := range []float64{5, 2, 1} {
		if multiple*decade >= least {
			spacing = multiple * decade
		}
	}
	decimals := max(0, -int(math.Floor(math.Log10(spacing)+1e-9)))
	var ticks []plot.Tick
	for i := int(math.Ceil(low / spacing)); float64(i)*spacing <= high; i++ {
		value := float64(i) * spacing
		ticks = append(ticks, plot.Tick{Value: value, Label: strconv.FormatFloat(value, 'f', decimals, 64)})
	}
	return ticks
}
