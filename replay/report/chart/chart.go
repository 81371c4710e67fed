// Package chart draws time series, trees, maps and bars as HTML figures that show without
// scripts, fonts or network. A [Trace] keeps a series of any length for it.
//
// The data are drawn as gonum/plot's paths into an inline SVG that stretches to fill
// its box. Title, legend, tick labels and caption are HTML around it, so they
// stay the same size at any width and never cover the data.
//
// Each figure also carries its numbers, packed. If the page includes [Script], every figure can be
// read by pointing, and those over time can be zoomed into finer samples than were drawn.
//
// This package serves the gridloop command, and is not meant for other programs.
package chart

import (
	"fmt"
	"html/template"
	"math"
	"time"
)

// A Chart is some series over one span of time, against one vertical axis.
type Chart struct {
	Title    string
	Unit     string    // of the vertical axis
	Caption  string    // one line on how to read the chart
	From, To time.Time // the horizontal axis; data outside it are cut off
	Include  []float64 // values the vertical axis covers, whatever the data
	Tall     bool      // whether to give the chart more height
	Series   []Series  // drawn in order; one with no data is left out
}

// HTML renders c as a figure element, with all its text escaped. It fails if
// To is not after From.
func (c Chart) HTML() (template.HTML, error) {
	if !c.To.After(c.From) {
		return "", fmt.Errorf("chart %q ends at %v, not after its start at %v", c.Title, c.To, c.From)
	}
	var layers []layer
	for _, s := range c.Series {
		layers = append(layers, c.layer(s))
	}
	x, y := timeAxis(c.From, c.To), valueAxis(c.extent())
	f := frame{Title: c.Title, Unit: c.Unit, Caption: c.Caption, Tall: c.Tall, Legend: c.legend(), X: x, Y: y, XUnit: "UTC"}
	return f.html(svg(x, y, layers), scriptData{Timeline: c.timeline(y)})
}

// extent returns the range to cover; low exceeds high if there is none.
func (c Chart) extent() (low, high float64) {
	low, high = math.Inf(1), math.Inf(-1)
	for _, v := range c.Include {
		low, high = min(low, v), max(high, v)
	}
	for _, s := range c.Series {
		if s.Backdrop {
			continue
		}
		for _, run := range s.runs() {
			for _, p := range run {
				a, b := s.extent(p)
				low, high = min(low, a), max(high, b)
			}
		}
	}
	return low, high
}

func (c Chart) legend() []legendEntry {
	var entries []legendEntry
	for _, s := range c.Series {
		if s.Name != "" && len(s.runs()) > 0 {
			entries = append(entries, legendEntry{s.Name, s.Mark, s.Color})
		}
	}
	return entries
}
