package chart

import (
	"math"
	"testing"
	"time"
)

var traceStart = time.Date(2020, 7, 22, 12, 0, 0, 0, time.UTC)

func TestTraceMergesOnRoundTimes(t *testing.T) {
	tr := NewTrace(3, 2*time.Second)
	for i, v := range []float64{1, 3, 8, math.NaN(), -2, 0} {
		tr.Add(traceStart.Add(time.Duration(6+2*i)*time.Second), v)
	}
	got := tr.points()
	want := []Point{
		{Time: traceStart.Add(7 * time.Second), Value: 2, Low: 1, High: 3},
		{Time: traceStart.Add(13 * time.Second), Value: 2, Low: -2, High: 8},
	}
	if len(got) != 2 || got[0] != want[0] || got[1] != want[1] {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestTraceKeepsASpikeForAYear(t *testing.T) {
	const samples = 365 * 24 * 60
	tr := NewTrace(100, time.Minute)
	tr.Add(traceStart, 9)
	for i := 1; i < samples; i++ {
		tr.Add(traceStart.Add(time.Duration(i)*time.Minute), 1)
	}
	var n int
	for _, b := range tr.buckets {
		n += b.n
	}
	if len(tr.buckets) > 100 || n != samples || tr.points()[0].High != 9 {
		t.Errorf("%d buckets hold %d samples, and the first is %+v", len(tr.buckets), n, tr.buckets[0])
	}
}

func TestTraceLeavesGapsOpen(t *testing.T) {
	tr := NewTrace(100, time.Second)
	for _, d := range []time.Duration{0, time.Second, time.Hour} {
		tr.Add(traceStart.Add(d), 1)
	}
	if got := tr.points(); len(got) != 4 || !math.IsNaN(got[2].Value) {
		t.Errorf("got %v, want a gap before the last point", got)
	}
}
