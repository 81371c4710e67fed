package chart

import (
	"fmt"
	"math"
	"time"

	"github.com/gridloop/gridloop/internal/finite"
)

// A Series is one quantity over time.
type Series struct {
	Name   string // in the legend; a series without one is drawn but not listed
	Mark   Mark
	Color  Color
	Points []Point // in order of time
	// Backdrop keeps the series from widening the vertical axis, which cuts it off.
	Backdrop bool

	source *source // nil unless it was drawn from a [Trace]
}

// A Point is a value and the range around it. A [Band] draws the range and
// every other mark the value, so the same points can serve for both. A point
// that is not finite leaves a gap.
type Point struct {
	Time             time.Time
	Value, Low, High float64
}

// Gap returns a point that breaks a series in two.
func Gap() Point { return Point{Value: math.NaN(), Low: math.NaN(), High: math.NaN()} }

// Level returns the points of a horizontal line, such as a limit.
func Level(value float64, from, to time.Time) []Point {
	return []Point{{Time: from, Value: value}, {Time: to, Value: value}}
}

// A Mark is a way to draw a series.
type Mark string

// The marks.
const (
	Line   Mark = "line"
	Bold   Mark = "bold"   // a wide line, which shows from behind another
	Dashed Mark = "dashed" // a line for estimates, limits and references
	Band   Mark = "band"   // a translucent fill from Low to High
	Solid  Mark = "solid"  // an opaque fill, for bars
)

// A Color is 0xRRGGBB.
type Color uint32

// The palette. Hues that are drawn together differ in lightness as well, for
// readers who cannot tell them apart.
const (
	Ink    Color = 0x1c2733
	Slate  Color = 0x7b8794
	Blue   Color = 0x1769b5
	Sky    Color = 0x8fc1ea
	Rust   Color = 0xb8480f
	Orange Color = 0xf0891a
	Amber  Color = 0xf5b56b
	Green  Color = 0x1b9473
	Purple Color = 0x9a5fb5
	Red    Color = 0xc9303e
)

// String returns c as CSS writes it.
func (c Color) String() string { return fmt.Sprintf("#%06x", uint32(c)) }

// extent returns the least and greatest value that s draws for p.
func (s Series) extent(p Point) (low, high float64) {
	if s.Mark == Band {
		return p.Low, p.High
	}
	return p.Value, p.Value
}

// runs splits the points at the gaps.
func (s Series) runs() [][]Point {
	var runs [][]Point
	start := 0
	for i := 0; i <= len(s.Points); i++ {
		if i < len(s.Points) && s.drawable(s.Points[i]) {
			continue
		}
		if i > start {
			runs = append(runs, s.Points[start:i])
		}
		start = i + 1
	}
	return runs
}

func (s Series) drawable(p Point) bool {
	low, high := s.extent(p)
	return finite.All(high - low)
}

// Limit draws a level that should not be crossed.
func Limit(name string, value float64, from, to time.Time) Series {
	return Series{Name: name, Mark: Dashed, Color: Red, Points: Level(value, from, to)}
}
