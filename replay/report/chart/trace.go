package chart

import (
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/finite"
	"github.com/gridloop/gridloop/replay/report/format"
)

// Limits on the points of a trace.
const (
	FinePoints   = 750 // two minutes over a day, an hour over a month
	CoarsePoints = 250 // ten minutes over a day, three hours over a month
)

// bucketWidths are round times, each a multiple of the one before, so buckets
// merge without splitting. Beyond the last, widths double.
var bucketWidths = []time.Duration{
	100 * time.Millisecond, 500 * time.Millisecond,
	time.Second, 2 * time.Second, 10 * time.Second, 30 * time.Second,
	time.Minute, 2 * time.Minute, 10 * time.Minute, 30 * time.Minute,
	time.Hour, 3 * time.Hour, 6 * time.Hour, 12 * time.Hour, day,
}

// A Trace is one quantity over a run of any length, in bounded memory. It keeps
// every sample until there are too many, and from then on the mean, minimum and
// maximum over buckets that widen as the run grows. Beside those it keeps a much
// finer record, which a chart shows when it is zoomed.
type Trace struct {
	limit    int           // on the number of buckets
	spacing  time.Duration // expected between samples
	width    time.Duration // of a bucket; 0 while each holds one sample
	end      time.Time     // of the last bucket
	absorbed bool          // whether any bucket holds several samples
	buckets  []bucket
	detail   detail
}

// A bucket sums up the samples from first to last.
type bucket struct {
	first, last    time.Time
	n              int
	sum, low, high float64
}

func (b *bucket) absorb(next bucket) {
	b.last = next.last
	b.n += next.n
	b.sum += next.sum
	b.low, b.high = min(b.low, next.low), max(b.high, next.high)
}

// NewTrace returns a trace of at most limit points, for samples that are usually so far apart.
func NewTrace(limit int, spacing time.Duration) Trace {
	return Trace{limit: limit, spacing: spacing}
}

// Add records a sample, which must be later than the last. It ignores one that
// is not finite.
func (t *Trace) Add(at time.Time, v float64) { t.add(at, v, t.spacing) }

// add records one of a row of samples that are so far apart.
func (t *Trace) add(at time.Time, v float64, spacing time.Duration) {
	if !finite.All(v) {
		return
	}
	t.detail.add(at, v, spacing, min(detailFactor*t.limit, maxDetail))
	t.put(bucket{first: at, last: at, n: 1, sum: v, low: v, high: v})
	for len(t.buckets) > t.limit {
		t.widen()
	}
}

// Spread records samples that divide the given span evenly.
func (t *Trace) Spread(from time.Time, span time.Duration, samples []float64) {
	for i, v := range samples {
		n := time.Duration(len(samples))
		t.add(from.Add(span*time.Duration(i)/n), v, span/n)
	}
}

func (t *Trace) put(b bucket) {
	if n := len(t.buckets); n > 0 && b.first.Before(t.end) {
		t.buckets[n-1].absorb(b)
		t.absorbed = true
		return
	}
	t.buckets = append(t.buckets, b)
	t.end = b.first.Truncate(t.width).Add(t.width)
}

// widen merges the buckets, in place, into those of the next width.
func (t *Trace) widen() {
	if i := slices.IndexFunc(bucketWidths, func(w time.Duration) bool { return w > t.width }); i >= 0 {
		t.width = bucketWidths[i]
	} else {
		t.width *= 2
	}
	narrow := t.buckets
	t.buckets = t.buckets[:0]
	for _, b := range narrow {
		t.put(b)
	}
}

// Reset empties the trace and keeps its memory.
func (t *Trace) Reset() {
	t.width, t.absorbed, t.buckets = 0, false, t.buckets[:0]
	t.detail = detail{slots: t.detail.slots[:0]}
}

// Clone returns a copy that shares no memory with t.
func (t *Trace) Clone() Trace {
	c := *t
	c.buckets, c.detail.slots = slices.Clone(t.buckets), slices.Clone(t.detail.slots)
	return c
}

// Empty reports whether there is no sample.
func (t *Trace) Empty() bool { return len(t.buckets) == 0 }

// Merged reports whether a point can stand for several samples.
func (t *Trace) Merged() bool { return t.width > t.spacing || t.absorbed }

// Resolution says in a sentence what one point stands for.
func (t *Trace) Resolution() string {
	if !t.Merged() {
		return "Every sample is drawn."
	}
	return "Unzoomed, lines are means over " + format.Duration(t.width) + "."
}

// ResolutionWithBands is Resolution for a chart that also has the envelope.
func (t *Trace) ResolutionWithBands() string {
	if !t.Merged() {
		return t.Resolution()
	}
	return t.Resolution() + " The shading reaches the extremes in that time."
}

// points returns each bucket's mean and range, with gaps where samples stopped.
func (t *Trace) points() []Point {
	points := make([]Point, 0, len(t.buckets))
	for i, b := range t.buckets {
		if i > 0 && b.first.Sub(t.buckets[i-1].last) > max(t.width, t.longestPause()) {
			points = append(points, Gap())
		}
		middle := b.first.Add(b.last.Sub(b.first) / 2)
		points = append(points, Point{Time: middle, Value: b.sum / float64(b.n), Low: b.low, High: b.high})
	}
	return points
}

// longestPause is the longest time between two samples that a line still joins.
func (t *Trace) longestPause() time.Duration { return 3 * t.spacing }

func (t *Trace) detailPoints() []Point { return t.detail.points(t.longestPause()) }

// Line draws the means.
func (t *Trace) Line(name string, mark Mark, color Color) Series {
	return Series{Name: name, Mark: mark, Color: color, Points: t.points(), source: &source{t, t}}
}

// Envelope draws the ranges, or nothing if the line already shows every sample.
func (t *Trace) Envelope(name string, color Color) Series {
	if !t.Merged() {
		return Series{}
	}
	return t.Line(name, Band, color)
}

// Between draws a band from the minima of low to the maxima of high. The two
// must have been sampled at the same times.
func Between(name string, color Color, low, high *Trace) Series {
	return Series{Name: name, Mark: Band, Color: color, Points: withHighs(low.points(), high.points()), source: &source{low, high}}
}

// withHighs gives points the highs of others at the same times, and returns them.
func withHighs(points, others []Point) []Point {
	for i, p := range others {
		points[i].High = p.High
	}
	return points
}

// Voltage charts the lowest and the highest of a feeder's voltages against its limits.
func Voltage(title string, lowest, highest *Trace, minPU, maxPU float64, from, to time.Time) *Chart {
	return &Chart{
		Title: title, Unit: "p.u.", From: from, To: to, Tall: true,
		Caption: "Every bus lies between the two lines, which should stay inside the limits. " + lowest.ResolutionWithBands(),
		Series: []Series{
			highest.Envelope("", Orange),
			lowest.Envelope("", Blue),
			highest.Line("Highest bus", Line, Orange),
			lowest.Line("Lowest bus", Line, Blue),
			Limit("Limits", minPU, from, to),
			Limit("", maxPU, from, to),
		},
	}
}
