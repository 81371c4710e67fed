package chart

import (
	"errors"
	"fmt"
	"html/template"
	"image/color"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

const (
	// side is the width and height of the SVG's coordinate system. Strokes do
	// not stretch with it: their widths are in screen pixels.
	side = 1000

	bandAlpha       = 0x38
	gridColor Color = 0xe6eaee
)

// svg draws the grid and the data from edge to edge of an svg element.
func svg(x, y axis, data []plot.Plotter) (template.HTML, error) {
	var layers []plot.Plotter
	grid := lineStyle(gridColor, 1)
	for _, t := range x.Ticks {
		layers = append(layers, &plotter.Line{XYs: plotter.XYs{{X: t.value, Y: y.min}, {X: t.value, Y: y.max}}, LineStyle: grid})
	}
	for _, t := range y.Ticks {
		layers = append(layers, &plotter.Line{XYs: plotter.XYs{{X: x.min, Y: t.value}, {X: x.max, Y: t.value}}, LineStyle: grid})
	}
	layers = append(layers, data...)

	// The plot lends only its scales: its Draw would pad the data away from the labels.
	scales := plot.New()
	scales.X.Min, scales.X.Max, scales.Y.Min, scales.Y.Max = x.min, x.max, y.min, y.max
	canvas := vgsvg.New(side, side)
	for _, layer := range layers {
		layer.Plot(draw.New(canvas), scales)
	}
	var doc strings.Builder
	if _, err := canvas.WriteTo(&doc); err != nil {
		return "", err
	}
	// The canvas writes a document of fixed size; only its content is wanted.
	_, content, ok := strings.Cut(doc.String(), "<g")
	if !ok {
		return "", errors.New("the SVG canvas is empty")
	}
	const element = `<svg viewBox="0 0 %d %[1]d" preserveAspectRatio="none" aria-hidden="true"><g%s`
	return template.HTML(fmt.Sprintf(element, side, content)), nil
}

// plotter draws one unbroken run of s.
func (c Chart) plotter(s Series, run []Point) plot.Plotter {
	var lower, upper plotter.XYs
	for _, p := range run {
		x := p.Time.Sub(c.From).Seconds()
		low, high := s.extent(p)
		lower, upper = append(lower, plotter.XY{X: x, Y: low}), append(upper, plotter.XY{X: x, Y: high})
	}
	if s.Mark == Band {
		slices.Reverse(upper)
		return &plotter.Polygon{XYs: []plotter.XYs{append(lower, upper...)}, Color: Band.fill(s.Color)}
	}
	if len(lower) == 1 {
		lower = append(lower, lower[0]) // round caps make a dot of it
	}
	return &plotter.Line{XYs: lower, LineStyle: s.Mark.style(s.Color)}
}

// fill is the colour of a [Band] or a [Solid] mark.
func (m Mark) fill(c Color) color.NRGBA {
	if m == Band {
		return c.withAlpha(bandAlpha)
	}
	return c.withAlpha(0xff)
}

// style is the stroke of any other mark.
func (m Mark) style(c Color) draw.LineStyle {
	style := lineStyle(c, 1.4)
	switch m {
	case Bold:
		style.Width = 3
	case Dashed:
		style.Dashes = []vg.Length{4, 4}
	}
	return style
}

func lineStyle(c Color, width vg.Length) draw.LineStyle {
	return draw.LineStyle{Color: c.withAlpha(0xff), Width: width}
}
