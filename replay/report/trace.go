package report

import (
	"slices"
	"time"

	"github.com/gridloop/gridloop/replay/report/chart"
)

const day = 24 * time.Hour

// Limits on the points of a trace.
const (
	finePoints   = 750 // two minutes over a day, an hour over a month
	coarsePoints = 250 // ten minutes over a day, three hours over a month
)

// bucketWidths are round times, each a multiple of the one before, so buckets
// merge without splitting. Beyond the last, widths double.
var bucketWidths = []time.Duration{
	100 * time.Millisecond, 500 * time.Millisecond,
	time.Second, 2 * time.Second, 10 * time.Second, 30 * time.Second,
	time.Minute, 2 * time.Minute, 10 * time.Minute, 30 * time.Minute,
	time.Hour, 3 * time.Hour, 6 * time.Hour, 12 * time.Hour, day,
}

// A trace is one quantity over a run of any length, in bounded memory. It keeps
// every sample until there are too many, and from then on the mean, minimum and
// maximum over buckets that widen as the run grows.
type trace struct {
	limit    int           // on the number of buckets
	spacing  time.Duration // expected between samples
	width    time.Duration // of a bucket; 0 while each holds one sample
	end      time.Time     // of the last bucket
	absorbed bool          // whether any bucket holds several samples
	buckets  []bucket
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

func newTrace(limit int, spacing time.Duration) trace {
	return trace{limit: limit, spacing: spacing}
}

// add records a sample, which must be later than the last. It ignores one that
// is not finite.
func (t *trace) add(at time.Time, v float64) {
	if !finite(v) {
		return
	}
	t.put(bucket{first: at, last: at, n: 1, sum: v, low: v, high: v})
	for len(t.buckets) > t.limit {
		t.widen()
	}
}

// spread records samples that divide the given span evenly.
func (t *trace) spread(from time.Time, span time.Duration, samples []float64) {
	for i, v := range samples {
		t.add(from.Add(span*time.Duration(i)/time.Duration(len(samples))), v)
	}
}

func (t *trace) put(b bucket) {
	if n := len(t.buckets); n > 0 && b.first.Before(t.end) {
		t.buckets[n-1].absorb(b)
		t.absorbed = true
		return
	}
	t.buckets = append(t.buckets, b)
	t.end = b.first.Truncate(t.width).Add(t.width)
}

// widen merges the buckets, in place, into those of the next width.
func (t *trace) widen() {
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

// reset empties the trace and keeps its memory.
func (t *trace) reset() { t.width, t.absorbed, t.buckets = 0, false, t.buckets[:0] }

func (t *trace) empty() bool { return len(t.buckets) == 0 }

// merged reports whether a point can stand for several samples.
func (t *trace) merged() bool { return t.width > t.spacing || t.absorbed }

// resolution says in a sentence what one point stands for.
func (t *trace) resolution() string {
	if !t.merged() {
		return "Every sample is drawn."
	}
	return "Lines are means over " + formatDuration(t.width) + "."
}

// resolutionWithBands is resolution for a chart that also has the envelope.
func (t *trace) resolutionWithBands() string {
	if !t.merged() {
		return t.resolution()
	}
	return t.resolution() + " Bands reach the extremes in that time."
}

// points returns each bucket's mean and range, with gaps where samples stopped.
func (t *trace) points() []chart.Point {
	points := make([]chart.Point, 0, len(t.buckets))
	for i, b := range t.buckets {
		if i > 0 && b.first.Sub(t.buckets[i-1].last) > max(t.width, 3*t.spacing) {
			points = append(points, chart.Gap())
		}
		middle := b.first.Add(b.last.Sub(b.first) / 2)
		points = append(points, chart.Point{Time: middle, Value: b.sum / float64(b.n), Low: b.low, High: b.high})
	}
	return points
}

// line draws the means.
func (t *trace) line(name string, mark chart.Mark, color chart.Color) chart.Series {
	return chart.Series{Name: name, Mark: mark, Color: color, Points: t.points()}
}

// envelope draws the ranges, or nothing if the line already shows every sample.
func (t *trace) envelope(name string, color chart.Color) chart.Series {
	if !t.merged() {
		return chart.Series{}
	}
	return t.line(name, chart.Band, color)
}

// between draws a band from the minima of low to the maxima of high. The two
// must have been sampled at the same times.
func between(name string, color chart.Color, low, high *trace) chart.Series {
	s := low.line(name, chart.Band, color)
	for i, p := range high.points() {
		s.Points[i].High = p.High
	}
	return s
}
