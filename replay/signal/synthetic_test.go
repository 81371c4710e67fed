package signal

import (
	"math"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"
)

var noon = time.Date(2026, 7, 1, 12, 0, 0, 0, time.UTC)

func TestSyntheticRepeats(t *testing.T) {
	hour := Synthetic(noon, time.Hour, 1)
	first := collect(t, hour)
	if len(first) != 1800 || !slices.Equal(first, collect(t, hour)) {
		t.Errorf("a second pass over %d samples differs", len(first))
	}
	if !slices.Equal(first, collect(t, Synthetic(noon, day, 1))[:1800]) {
		t.Error("the length changes the values")
	}
	if slices.Equal(first, collect(t, Synthetic(noon, time.Hour, 2))) {
		t.Error("the seed changes nothing")
	}
}

func TestSyntheticHasTheFiltersAutocorrelation(t *testing.T) {
	var v []float64
	for _, x := range collect(t, Synthetic(noon, 10*day, 1)) {
		v = append(v, x.Value)
	}
	if sd, peak := stat.StdDev(v, nil), slices.Max(v); math.Abs(sd-0.305) > 0.01 || peak != 1 {
		t.Errorf("standard deviation %.3f, peak %v", sd, peak)
	}
	ringing := math.Sqrt(1 - damping*damping)
	for _, lag := range []int{10, 50, 100, 200} {
		a := cutoff * 2 * float64(lag)
		want := math.Exp(-damping*a) * (math.Cos(ringing*a) + damping/ringing*math.Sin(ringing*a))
		if got := stat.Correlation(v[lag:], v[:len(v)-lag], nil); math.Abs(got-want) > 0.03 {
			t.Errorf("at %d s: got %.3f, want %.3f", 2*lag, got, want)
		}
	}
}

func TestSyntheticStartsStationary(t *testing.T) {
	var first, later []float64
	for seed := range uint64(4000) {
		samples := collect(t, Synthetic(noon, 2*time.Minute, seed))
		first, later = append(first, samples[0].Value), append(later, samples[40].Value)
	}
	if a, b := stat.StdDev(first, nil), stat.StdDev(later, nil); math.Abs(a-0.305) > 0.015 || math.Abs(b-0.305) > 0.015 {
		t.Errorf("standard deviation %.3f at first, %.3f later", a, b)
	}
}
