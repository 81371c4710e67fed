package chart

import (
	"html/template"

	"github.com/gridloop/gridloop/replay/report/format"
)

// barGap is the room on either side of a bar, as a share of its place.
const barGap = 0.06

// Bars is values that stand on zero, in a row of labelled places.
type Bars struct {
	Title, Unit, Caption string // as in a [Chart]

	Places    []string // the labels along the horizontal axis
	PlaceUnit string
	Sets      []BarSet // each drawn in front of those before; one with no bar is left out
}

// A BarSet is the bars of one colour.
type BarSet struct {
	Name   string
	Mark   Mark // Solid or Band
	Color  Color
	Values []float64 // by place; finite, and 0 where there is no bar
}

// HTML renders b as a figure element, with all its text escaped.
func (b Bars) HTML() (template.HTML, error) {
	f := frame{Title: b.Title, Unit: b.Unit, Caption: b.Caption, Tall: true, XUnit: b.PlaceUnit}
	f.X = axis{max: float64(max(len(b.Places), 1))}
	for i, label := range b.Places {
		f.X.addTick(float64(i)+0.5, label, i%3 != 0)
	}
	var layers []layer
	low, high := 0.0, 1.0
	for _, set := range b.Sets {
		bars := layer{paint: set.Mark.paint(set.Color)}
		for i, v := range set.Values {
			if left, right := float64(i)+barGap, float64(i+1)-barGap; v != 0 {
				bars.add(at(left, 0), at(left, v), at(right, v), at(right, 0))
				low, high = min(low, v), max(high, v)
			}
		}
		if len(bars.path) > 0 {
			layers, f.Legend = append(layers, bars), append(f.Legend, legendEntry{set.Name, set.Mark, set.Color})
		}
	}
	f.Y = valueAxis(low, high)
	return f.html(svg(f.X, f.Y, layers), scriptData{Spots: b.spots(f.X, f.Y)})
}

// spots has a spot for each place, on top of its foremost bar.
func (b Bars) spots(x, y axis) *spots {
	s := &spots{List: []spot{}, ByColumn: true}
	for i, place := range b.Places {
		rows, top := []readoutRow{}, 0.0
		for _, set := range b.Sets {
			if i < len(set.Values) && set.Values[i] != 0 {
				top = set.Values[i]
				rows = append(rows, readoutRow{set.Name, format.Number(top, y.decimals()), set.Color.String()})
			}
		}
		s.List = append(s.List, newSpot(x.share(float64(i)+0.5), y.share(top), b.PlaceUnit+" "+place+" · "+b.Unit, rows...))
	}
	return s
}
