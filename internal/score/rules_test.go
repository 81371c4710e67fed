package score_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/score"
)

func TestPrecisionRule(t *testing.T) {
	for _, tc := range []struct {
		name             string
		signal, response []float64
		want             float64
	}{
		{"prompt", []float64{0, 1, -1, 0.5}, []float64{0, 1, -1, 0.5}, 1},
		{"10 s late", []float64{0, 1, -1, 0.5}, []float64{0, 0, 1, -1}, 1},
		{"20 s late", []float64{0, 1, 1, 1}, []float64{0, 0, 0, 1}, 1 - 0.25/(0.5*0.75+0.5)},
		{"offset", []float64{0.6, 0.6}, []float64{0.4, 0.4}, 1 - 0.2/(0.5*0.6+0.5)},
		{"no response", []float64{0.5, -0.5}, []float64{0, 0}, 1 - 0.5/(0.5*0.5+0.5)},
		{"only the mean is clipped", []float64{1, 1, 1, 1}, []float64{-1, -1, 1, 1}, 1 - 0.5/1},
		{"opposed", []float64{1, 1}, []float64{-1, -1}, 0},
		{"zero signal", []float64{0, 0}, []float64{0.1, 0.1}, 1 - 0.1/0.5},
		{"one sample", []float64{1}, []float64{0.75}, 0.75},
	} {
		t.Run(tc.name, func(t *testing.T) {
			got := score.Mean(scoreAll(score.NewScorer(score.Precision, 0, 0), noon, score.Step, tc.signal, tc.response))
			near(t, "precision", got.Precision, tc.want, roundoff)
			if got.Composite != got.Precision || got.Accuracy != 0 || got.Delay != 0 {
				t.Errorf("result = %+v, want precision alone", got)
			}
		})
	}
}

func TestLegacyRule(t *testing.T) {
	for _, tc := range []struct {
		name                       string
		signal, response           curve
		accuracy, delay, precision float64
	}{
		{"10 s late", wave, late(wave, score.Step), 1, 1, 1},
		{"flat response", wave, constant(0.3), 0, 0, 0},
		{"all zero", constant(0), constant(0), 0, 0, 0},
		{"zero signal, drifting response", constant(0), func(d time.Duration) float64 { return d.Seconds() / 1000 }, 0.99, 1, 0},
	} {
		t.Run(tc.name, func(t *testing.T) {
			s := score.NewScorer(score.Legacy, 0, 0)
			play(s, 0, time.Hour, tc.signal, tc.response)
			got := score.Mean(s.Flush())
			near(t, "accuracy", got.Accuracy, tc.accuracy, roundoff)
			near(t, "delay", got.Delay, tc.delay, roundoff)
			near(t, "precision", got.Precision, tc.precision, roundoff)
			near(t, "composite", got.Composite, (tc.accuracy+tc.delay+tc.precision)/3, roundoff)
		})
	}
}

func TestLegacyEndOfDataCostsNothing(t *testing.T) {
	saturating := func(d time.Duration) float64 { return min(1, 3*wave(d)) }
	for length := time.Minute; length <= 15*time.Minute; length += score.Step {
		for _, signal := range []curve{wave, saturating, late(saturating, -20*time.Second)} {
			s := score.NewScorer(score.Legacy, 0, 0)
			play(s, 0, length, signal, signal)
			got := score.Mean(s.Flush())
			near(t, fmt.Sprint("accuracy over ", length), got.Accuracy, 1, roundoff)
			near(t, fmt.Sprint("delay over ", length), got.Delay, 1, roundoff)
		}
	}
}

func TestLegacyEndOfDataHidesNoLag(t *testing.T) {
	fast := func(d time.Duration) float64 { return wave(3 * d) }
	s := score.NewScorer(score.Legacy, 0, 0)
	play(s, 0, 12*time.Minute, fast, late(fast, time.Minute))
	got := score.Mean(s.Flush())
	near(t, "accuracy", got.Accuracy, 1, roundoff)
	near(t, "delay", got.Delay, 1-5.0/30, roundoff)
}

func TestLegacyNeedsAMinute(t *testing.T) {
	s := score.NewScorer(score.Legacy, 0, 0)
	play(s, 0, 50*time.Second, wave, wave)
	wantPeriods(t, s.Flush())
}

func ExampleScorer() {
	s := score.NewScorer(score.Precision, 5*time.Minute, 0)
	start := time.Date(2026, 7, 1, 12, 0, 0, 0, time.UTC)

	var periods []score.Period
	for d := time.Duration(0); d < 8*time.Minute; d += 2 * time.Second {
		periods = append(periods, s.Add(start.Add(d), 0.6, 0.5)...)
	}
	for _, p := range append(periods, s.Flush()...) {
		fmt.Printf("%s %d samples %.3f\n", p.Start.Format("15:04"), p.Samples, p.Composite)
	}
	// Output:
	// 12:00 30 samples 0.875
	// 12:05 18 samples 0.875
}
