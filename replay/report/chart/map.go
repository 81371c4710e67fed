package chart

import (
	"cmp"
	"fmt"
	"html/template"
	"math"
	"strings"

	"github.com/gridloop/gridloop/internal/grid"
)

// A Map is a feeder drawn from its coordinates. Each line has the colour of the point that it feeds.
type Map struct {
	Title, Caption string // as in a [Chart]

	Feeder *grid.Map
	Bands  []grid.Band // by point
	Marked int         // the point that is ringed and labelled, or -1
	Label  string
	// Values is empty, or has what each point shows when it is pointed at.
	Values []string
}

// mapLegend is by band, and in the order of drawing.
var mapLegend = [...]legendEntry{
	grid.Within:   {"Within limits", Line, Sky},
	grid.NearHigh: {"Near the upper limit", Line, Green},
	grid.NearLow:  {"Near the lower limit", Line, Orange},
	grid.TooHigh:  {"Too high", Bold, Purple},
	grid.TooLow:   {"Too low", Bold, Red},
}

// HTML renders m as a figure element, with all its text escaped.
func (m Map) HTML() (template.HTML, error) {
	points := m.Feeder.Points
	if len(m.Bands) != len(points) || m.Marked >= len(points) {
		return "", fmt.Errorf("chart %q marks point %d of %d and has %d values", m.Title, m.Marked, len(points), len(m.Bands))
	}
	at := func(i int) (x, y float64) { return side * points[i].X, side * (m.Feeder.Height - points[i].Y) }
	var paths [len(mapLegend)]strings.Builder
	readable := &spots{List: []spot{}, First: max(m.Marked, 0)}
	for i, p := range points {
		x, y := at(i)
		readable.List = append(readable.List, spot{int(math.Round(x)), int(math.Round(y)), "Bus " + p.Bus, []readoutRow{m.readout(i)}})
		fromX, fromY := x, y
		if p.Parent >= 0 {
			fromX, fromY = at(p.Parent)
		}
		fmt.Fprintf(&paths[m.Bands[i]], "M%.0f %.0fL%.0f %.0f", fromX, fromY, x, y)
	}

	var out strings.Builder
	fmt.Fprintf(&out, `<svg viewBox="0 0 %.0f %.0f" aria-hidden="true">`, max(side*m.Feeder.Width, 1), max(side*m.Feeder.Height, 1))
	// A stroke keeps its width in pixels at any scale, so one without length is a dot of a fixed size.
	stroke := func(path string, c Color, width float64) {
		fmt.Fprintf(&out, `<path d="%s" fill="none" stroke="%v" stroke-width="%g"/>`, path, c, width)
	}
	ring := func(point int, width float64, centre Color) {
		x, y := at(point)
		dot := fmt.Sprintf("M%.0f %.0fh0", x, y)
		stroke(dot, Ink, width)
		stroke(dot, centre, width-4)
	}
	for band := grid.Within; band <= grid.TooLow; band++ {
		stroke(paths[band].String(), mapLegend[band].Color, 2)
	}
	ring(m.Feeder.Source, 10, Ink)
	caption := m.Caption
	if m.Marked >= 0 {
		ring(m.Marked, 14, mapLegend[m.Bands[m.Marked]].Color)
		caption += " The ring is " + m.Label + "."
	}
	out.WriteString("</svg>")

	f := frame{Title: m.Title, Caption: caption, Map: true, Legend: mapLegend[grid.Within:]}
	return f.html(template.HTML(out.String()), scriptData{Spots: readable})
}

func (m Map) readout(point int) readoutRow {
	band := mapLegend[m.Bands[point]]
	row := readoutRow{Name: cmp.Or(band.Name, "No voltage is known"), Color: band.Color.String()}
	if point < len(m.Values) {
		row.Value = m.Values[point]
	}
	return row
}
