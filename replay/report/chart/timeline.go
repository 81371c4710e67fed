package chart

import (
	"encoding/binary"
	"math"
	"slices"
	"time"

	"github.com/gridloop/gridloop/replay/report/format"
)

// A timeline is the data of a [Chart], for the script.
type timeline struct {
	FromMS int64 `json:"from"` // Unix time
	SpanMS int64 `json:"span"`
	// Low and High are the ends of the vertical axis, before any zooming.
	Low     float64   `json:"low"`
	High    float64   `json:"high"`
	Unit    string    `json:"unit"`
	Include []float64 `json:"include"`
	// Exponent is the power of ten that values are rounded to.
	Exponent int              `json:"exponent"`
	Series   []timelineSeries `json:"series"`

	// numbers holds every run's columns, in the order in which Series lists the runs: the times in ms
	// from the chart's start, and then the values, or a band's lows and highs. Each number is a
	// varint of its difference from the one before it in its column.
	numbers []byte
}

type timelineSeries struct {
	Name     string `json:"name"`
	Color    string `json:"color"`
	Style    string `json:"style"` // of its SVG path
	Band     bool   `json:"band"`
	Backdrop bool   `json:"backdrop"`
	// Sampled is set for a trace, which is read at its nearest point. Other series are read between theirs.
	Sampled bool `json:"sampled"`
	// Whole is what the chart shows at first. Zoomed is nil if there is no more to show.
	Whole  pointSet  `json:"whole"`
	Zoomed *pointSet `json:"zoomed"`
}

type pointSet struct {
	Runs []int `json:"runs"` // the number of points in each unbroken run
	// MeanOver is the time that a point stands for, or empty if each is one sample.
	MeanOver string `json:"meanOver"`
}

func (c Chart) timeline(y axis) *timeline {
	t := &timeline{
		FromMS: c.From.UnixMilli(), SpanMS: max(c.To.Sub(c.From).Milliseconds(), 1), Low: y.min, High: y.max, Unit: c.Unit,
		Include: append([]float64{}, c.Include...), Series: []timelineSeries{},
		Exponent: y.precision(),
	}
	for _, s := range c.Series {
		if len(s.runs()) == 0 {
			continue
		}
		out := timelineSeries{
			Name: c.readoutName(s), Color: s.Color.String(), Style: s.Mark.paint(s.Color).style(),
			Band: s.Mark == Band, Backdrop: s.Backdrop, Sampled: s.source != nil,
		}
		out.Whole = t.add(s, s.source.meanOver())
		if zoomed, meanOver, ok := s.zoomed(); ok {
			out.Zoomed = new(t.add(zoomed, meanOver))
		}
		t.Series = append(t.Series, out)
	}
	return t
}

// add appends the numbers of s, and returns their description.
func (t *timeline) add(s Series, meanOver time.Duration) pointSet {
	set := pointSet{Runs: []int{}}
	if meanOver > 0 {
		set.MeanOver = format.Duration(meanOver)
	}
	scale := math.Pow10(-t.Exponent)
	rounded := func(v float64) int64 { return int64(math.Round(v * scale)) }
	for _, run := range s.runs() {
		set.Runs = append(set.Runs, len(run))
		t.addColumn(run, func(p Point) int64 { return p.Time.UnixMilli() - t.FromMS })
		if s.Mark == Band {
			t.addColumn(run, func(p Point) int64 { return rounded(p.Low) })
			t.addColumn(run, func(p Point) int64 { return rounded(p.High) })
		} else {
			t.addColumn(run, func(p Point) int64 { return rounded(p.Value) })
		}
	}
	return set
}

func (t *timeline) addColumn(run []Point, number func(Point) int64) {
	var last int64
	for _, p := range run {
		n := number(p)
		t.numbers = binary.AppendVarint(t.numbers, n-last)
		last = n
	}
}

// readoutName names a series beside its value. One that the legend leaves out borrows the name of another
// in its colour: it is the range of that line, or the second of two limits.
func (c Chart) readoutName(s Series) string {
	if s.Name != "" {
		return s.Name
	}
	i := slices.IndexFunc(c.Series, func(other Series) bool { return other.Name != "" && other.Color == s.Color && other.Mark != Band })
	switch {
	case i >= 0 && s.Mark == Band:
		return c.Series[i].Name + ", range"
	case i >= 0:
		return c.Series[i].Name
	case s.Mark == Band:
		return "Range"
	}
	return "Value"
}

// A source is the traces that a series was drawn from. A line has the same one twice.
type source struct{ low, high *Trace }

// meanOver returns the time that a point of the unzoomed series stands for, or 0 for a single sample.
func (s *source) meanOver() time.Duration {
	if s == nil || !s.low.Merged() {
		return 0
	}
	return s.low.width
}

// zoomed returns s in the detail that its traces kept, and the time that each point then stands for. It
// reports false if s shows all that there is already.
func (s Series) zoomed() (zoomed Series, meanOver time.Duration, ok bool) {
	if s.source.meanOver() == 0 {
		return Series{}, 0, false
	}
	low, high := s.source.low, s.source.high
	if low.detail.merged {
		meanOver = low.detail.width
	}
	if meanOver >= low.width {
		return Series{}, 0, false
	}
	isEnvelope := s.Mark == Band && low == high
	switch {
	case isEnvelope && meanOver == 0:
		s.Points = nil // its line passes through every sample
	case low == high:
		s.Points = low.detailPoints()
	default:
		s.Points = withHighs(low.detailPoints(), high.detailPoints())
	}
	return s, meanOver, true
}
