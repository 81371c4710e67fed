package main

import (
	"image/color"
	"math"
	"time"
)

// A chart is one or more panels, stacked over one axis of time.
type chart struct {
	// title states the point, and subtitle the run that shows it.
	title, subtitle string
	axis            timeAxis
	window          window
	panels          []panel
}

// A timeAxis counts in a unit from the beginning of the chart's window.
type timeAxis struct {
	label string
	unit  time.Duration
	// intervals is the most that its ticks may divide it into.
	intervals int
}

var (
	seconds   = timeAxis{"Time (seconds)", time.Second, 12}
	minutes   = timeAxis{"Time (minutes)", time.Minute, 10}
	hourOfDay = timeAxis{"Hour of the day", time.Hour, 12}
)

// A panel is some lines against one vertical axis.
type panel struct {
	label string
	// include has values that the axis covers, whatever the data.
	include []float64
	// floor, if set, cuts the axis off at a value, and the lines with it.
	floor *float64
	// minor makes the panel lower than the others.
	minor bool
	// lines are drawn in order, each over the one before.
	lines []line
}

type line struct {
	name   string
	style  style
	points series
	// lower is the lower edge of a band, whose upper edge is points.
	lower series
}

// A style is a colour and a stroke. Without a width, it fills a band.
type style struct {
	color  color.NRGBA
	width  float64
	dashed bool
}

// The colours are from Okabe and Ito's palette for colour-blind readers. Each style keeps its
// meaning in all the figures.
var (
	// result is what gridloop does, and rival what happens without the method that is shown.
	result      = style{color: color.NRGBA{0x00, 0x72, 0xb2, 0xff}, width: 1.5}
	rival       = style{color: color.NRGBA{0xe6, 0x7e, 0x00, 0xff}, width: 1.2}
	alternative = style{color: color.NRGBA{0x00, 0x9e, 0x73, 0xff}, width: 1.2}
	// wanted is a wide pale line, for what the result should lie on.
	wanted    = style{color: color.NRGBA{0xb8, 0xbc, 0xc2, 0xff}, width: 4}
	reference = style{color: color.NRGBA{0x22, 0x22, 0x22, 0xff}, width: 1.1, dashed: true}
	shade     = style{color: color.NRGBA{0xc4, 0xe3, 0xf6, 0xff}}
)

type point struct {
	at    time.Duration
	value float64
}

// A series is in the order of time.
type series []point

// level is a series that has one value throughout a window.
func level(w window, value float64) series {
	return series{{w.from, value}, {w.to - time.Millisecond, value}}
}

// extent returns the least and the greatest value in a window.
func (s series) extent(w window) []float64 {
	low, high := math.Inf(1), math.Inf(-1)
	for _, p := range s {
		if w.contains(p.at) {
			low, high = min(low, p.value), max(high, p.value)
		}
	}
	return []float64{low, high}
}

// means returns the mean of each interval, placed at its middle.
func (s series) means(interval time.Duration) series {
	var means series
	for len(s) > 0 {
		from := s[0].at.Truncate(interval)
		n, sum := 0, 0.0
		for n < len(s) && s[n].at < from+interval {
			sum += s[n].value
			n++
		}
		means = append(means, point{from + interval/2, sum / float64(n)})
		s = s[n:]
	}
	return means
}
