// Package lookahead forecasts the regulation signal a few seconds ahead, from its value and its
// recent slopes. It learns the weights from the signal itself, and so assumes nothing about it.
package lookahead

import (
	"math"
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/estimation/kalman"
)

const (
	// Longest is the furthest that a forecast can look.
	Longest = time.Minute
	// The slopes are taken over these spans.
	shortSpan, longSpan = 2 * time.Second, 10 * time.Second
	features            = 3
	// errorVariance is the assumed variance of a forecast's error. It is large because successive errors
	// are correlated, so each says less than an independent one would.
	errorVariance = 0.1
	// weightSpread is the standard deviation of a weight at first, and weightWander its change in a sample.
	weightSpread, weightWander = 2.0, 0.003
)

// Forecaster follows one signal. The zero value is ready, and the state survives JSON exactly.
type Forecaster struct {
	Samples    []sample                     `json:"samples"` // oldest first
	Weights    [features]float64            `json:"weights"`
	Covariance [features * features]float64 `json:"covariance"`
}

type sample struct {
	Time  time.Time `json:"time"`
	Value float64   `json:"value"`
}

// Next takes in a sample in [-1, 1], and returns the value expected at at+ahead. Until the forecaster
// has learned otherwise, that is the sample itself.
func (f *Forecaster) Next(at time.Time, value float64, ahead time.Duration) float64 {
	if ahead <= 0 {
		f.Samples = nil
		return value
	}
	ahead = min(ahead, Longest)
	// A sample that is given again replaces itself, and a clock that was set back forgets the later ones.
	f.Samples = slices.DeleteFunc(f.Samples, func(s sample) bool { return !s.Time.Before(at) })
	oldest := at.Add(-ahead - 2*longSpan)
	f.Samples = append(slices.DeleteFunc(f.Samples, func(s sample) bool { return s.Time.Before(oldest) }), sample{at.UTC(), value})

	var work [2 * features]float64
	k := kalman.Estimate{X: f.Weights[:], P: f.Covariance[:], Work: work[:]}
	if then, x, ok := f.featuresAt(at.Add(-ahead), ahead); ok {
		for i := range features {
			if k.Variance(i) == 0 {
				k.Blur(i, weightSpread*weightSpread)
			}
			k.Blur(i, min(weightWander*weightWander, max(weightSpread*weightSpread-k.Variance(i), 0)))
		}
		k.Measure(x[:], value-then, errorVariance)
	}
	_, x, ok := f.featuresAt(at, ahead)
	if !ok {
		return value
	}
	change, _ := k.Expect(x[:])
	if math.IsNaN(change) {
		return value
	}
	return min(max(value+change, -1), 1)
}

// featuresAt returns the signal's value at t, and the features from which its coming change is
// predicted: two slopes and the value. They are scaled by ahead, so that the weights still hold when
// ahead changes a little. It reports false if the samples don't reach far enough back.
func (f *Forecaster) featuresAt(t time.Time, ahead time.Duration) (value float64, x [features]float64, ok bool) {
	if t.Add(-longSpan).Before(f.Samples[0].Time) {
		return 0, x, false
	}
	value = f.valueAt(t)
	slope := func(span time.Duration) float64 { return (value - f.valueAt(t.Add(-span))) / span.Seconds() }
	seconds := ahead.Seconds()
	return value, [features]float64{slope(shortSpan) * seconds, slope(longSpan) * seconds, value * seconds / 100}, true
}

// valueAt interpolates between the samples around t, which must be within them.
func (f *Forecaster) valueAt(t time.Time) float64 {
	i, found := slices.BinarySearchFunc(f.Samples, t, func(s sample, t time.Time) int { return s.Time.Compare(t) })
	if found || i == 0 || i == len(f.Samples) {
		return f.Samples[min(i, len(f.Samples)-1)].Value
	}
	a, b := f.Samples[i-1], f.Samples[i]
	return a.Value + (b.Value-a.Value)*float64(t.Sub(a.Time))/float64(b.Time.Sub(a.Time))
}
