package spectrum_test

import (
	"encoding/json"
	"math"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/estimation/spectrum"
	"github.com/gridloop/gridloop/internal/random"
)

var start = time.Date(2016, 3, 1, 0, 0, 0, 0, time.FixedZone("EST", -5*3600))

// listen feeds two days of a signal, a sample every 2 s.
func listen(signal func(i int) float64) spectrum.Estimator {
	var e spectrum.Estimator
	for i := range 86400 {
		e.Add(start.Add(time.Duration(i)*2*time.Second), signal(i))
	}
	return e
}

func TestStartsFromThePublishedFilter(t *testing.T) {
	var e spectrum.Estimator
	for i := range 100 {
		e.Add(start.Add(time.Duration(i)*time.Hour), 1) // too sparse to learn from
	}
	if got := e.Filter(); got != spectrum.Published() {
		t.Errorf("got %+v", got)
	}
}

// filtered returns white noise through f, a sample every 2 s.
func filtered(f spectrum.Filter, seed uint64) func(int) float64 {
	const dt, substeps = 0.25, 8
	r := random.New(seed, "noise")
	var x, slope float64
	return func(int) float64 {
		for range substeps {
			noise := f.Gain * r.NormFloat64() / math.Sqrt(dt)
			slope += dt * f.Cutoff * (f.Cutoff*(noise-x) - 2*f.Damping*slope)
			x += dt * slope
		}
		return x
	}
}

func TestRecoversAFilterOnAverage(t *testing.T) {
	const seeds, tol = 8, 0.15
	for _, want := range []spectrum.Filter{
		spectrum.Published(), {Gain: 1, Cutoff: 0.04, Damping: 0.25}, {Gain: 3, Cutoff: 0.03, Damping: 1.2},
	} {
		var got spectrum.Filter
		for seed := range uint64(seeds) {
			e := listen(filtered(want, seed))
			f := e.Filter()
			got.Gain += f.Gain / seeds
			got.Cutoff += f.Cutoff / seeds
			got.Damping += f.Damping / seeds
		}
		for _, ratio := range []float64{got.Gain / want.Gain, got.Cutoff / want.Cutoff, got.Damping / want.Damping} {
			if !(math.Abs(ratio-1) < tol) {
				t.Errorf("got %+v, want %+v", got, want)
			}
		}
	}
}

func TestDegenerateSignals(t *testing.T) {
	for name, signal := range map[string]func(int) float64{
		"zero":         func(int) float64 { return 0 },
		"saturated":    func(int) float64 { return 1 },
		"square":       func(i int) float64 { return float64(i/300%2*2 - 1) },
		"infinite":     func(i int) float64 { return math.Inf(i%3 - 1) },
		"not a number": func(int) float64 { return math.NaN() },
	} {
		e := listen(signal)
		if f := e.Filter(); !(f.Gain > 0 && f.Cutoff > 0 && f.Damping > 0 && f.Variance() < 1.001) {
			t.Errorf("%s: got %+v", name, f)
		}
		data, err := json.Marshal(e)
		var restored spectrum.Estimator
		if err != nil || json.Unmarshal(data, &restored) != nil || restored != e {
			t.Errorf("%s: the state does not survive JSON: %s, %v", name, data, err)
		}
	}
}
