package chart

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

func TestZoomingADayShowsEveryStep(t *testing.T) {
	const step, steps = 2 * time.Second, 43200
	trace := NewTrace(FinePoints, step)
	for i := range steps {
		if dark := i >= 1000 && i < 1010; !dark {
			trace.Add(midnight.Add(time.Duration(i)*step), float64(i%97))
		}
	}
	zoomed, meanOver, ok := trace.Line("", Line, Blue).zoomed()
	runs := zoomed.runs()
	if !ok || meanOver != 0 || len(runs) != 2 || len(runs[0]) != 1000 || len(runs[1]) != steps-1010 {
		t.Fatalf("got %v, means over %v, and %d runs", ok, meanOver, len(runs))
	}
	for _, p := range runs[1] {
		if since := p.Time.Sub(midnight); since%step != 0 || p.Value != float64(since/step%97) {
			t.Fatalf("got %+v", p)
		}
	}
}

// However the samples are spaced, merging them loses neither their extremes, nor their sum, nor their order.
func TestDetailKeepsWhatItMerges(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		const limit = 25
		var d detail
		at, low, high, sum := midnight, math.Inf(1), math.Inf(-1), 0.0
		for range 1 + random.IntN(300) {
			v := float64(random.IntN(1000))
			at = at.Add(time.Duration(10+random.IntN(1<<random.IntN(16))) * time.Millisecond)
			d.add(at, v, time.Second, limit)
			low, high, sum = min(low, v), max(high, v), sum+v
		}
		gotLow, gotHigh, gotSum, last := math.Inf(1), math.Inf(-1), 0.0, midnight
		for _, s := range d.slots {
			gotSum += float64(s.n) * float64(s.mean)
		}
		for _, p := range d.points(math.MaxInt64) {
			if !p.Time.After(last) || p.Time.After(at.Add(time.Millisecond)) {
				t.Fatalf("a point at %v follows one at %v, and the last sample is at %v", p.Time, last, at)
			}
			gotLow, gotHigh, last = min(gotLow, p.Low), max(gotHigh, p.High), p.Time
		}
		if len(d.slots) > limit || gotLow != low || gotHigh != high || math.Abs(gotSum-sum) > 1e-5*sum {
			t.Fatalf("%d slots run from %g to %g and sum to %g, want %g to %g and %g", len(d.slots), gotLow, gotHigh, gotSum, low, high, sum)
		}
	}
}
