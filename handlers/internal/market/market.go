// Package market judges the streams that come from outside the fleets, and that several handlers
// read: the regulation signal and the weather.
package market

import (
	"fmt"
	"math"
	"time"

	"github.com/gridloop/gridloop/internal/doubt"
	"github.com/gridloop/gridloop/internal/timeline"
	"github.com/gridloop/gridloop/wire"
)

// Signal judges the samples of the regulation signal. The state survives JSON exactly.
//
// The signal is an order, but real ones move smoothly, so a large jump waits to be confirmed.
type Signal struct {
	Values  doubt.Series `json:"values"`
	Changes doubt.Spread `json:"changes"`
	// Alone is whether the only sample so far is far from the party's clock. It may be one that a
	// broker retained long ago, or the first from a sender whose clock is off.
	Alone bool `json:"alone,omitempty"`
}

const (
	// A change of the signal is ordinary up to ordinaryChange, or five times the usual one.
	ordinaryChange = 0.24
	// quickSamples is the longest time between samples for which that holds.
	quickSamples = 3 * time.Second
	// leastSamples is how many changes it takes to know what is usual.
	leastSamples = 5
)

// Judge takes a sample that its source has admitted, and returns the value to follow. If that isn't
// the sample's own, or the sample is Alone, the error says why. Before is the source before this
// sample, and now the party's clock.
func (s *Signal) Judge(m wire.Signal, before timeline.Source, now time.Time, slack time.Duration) (float64, error) {
	last, seen := s.Values.Last, s.Values.Seen
	followsOn := before.Seen() && !s.Alone
	e := doubt.Expectation{Value: last, Tolerance: max(ordinaryChange, 5*s.Changes.RMS()), Min: math.Inf(-1), Max: math.Inf(1)}
	// Between samples that are far apart a real signal may move far, unless the move looks like a fault.
	if gap := m.Time.Sub(before.Last); gap > quickSamples && doubt.Diagnose(m.Value, last) == doubt.Jump {
		e.Tolerance *= float64(gap) / float64(quickSamples)
	}
	e.Corroborated = !followsOn || s.Changes.Count < leastSamples
	value, d := s.Values.Next(m.Value, e)
	if d != nil {
		return value, d.Of("value")
	}
	if seen && followsOn {
		s.Changes.Add(min(math.Abs(value-last), e.Tolerance))
	}
	age := now.Sub(m.Time)
	s.Alone = !before.Seen() && age > slack
	if s.Alone {
		return value, fmt.Errorf("%w: the first sample is %v old, and is followed only once another sample or the meter's clock bears it out", doubt.ErrDoubted, age.Round(time.Second))
	}
	return value, nil
}

// Weather judges the reports of one station. The state survives JSON exactly.
type Weather struct {
	Values doubt.Series `json:"values"`
	// Believed is the time of the last report that was believed.
	Believed time.Time `json:"believed"`
	// Settled is whether two reports in a row have been believed, and were near each other.
	Settled bool `json:"settled,omitempty"`
}

// Judge returns nil if a report is to be believed. UsualC is the temperature to expect of a first
// report, or nil if any will do.
func (w *Weather) Judge(m wire.Weather, usualC *float64) error {
	const (
		stepC       = 1.2 // a little over the resolution of the coarsest thermometers
		perHourC    = 5   // as when a front passes
		firstRangeC = 15
	)
	e := doubt.Expectation{Value: m.OutdoorC, Tolerance: firstRangeC, Min: math.Inf(-1), Max: math.Inf(1)}
	if usualC != nil {
		e.Value = *usualC
	}
	if w.Values.Seen {
		e.Tolerance = stepC + perHourC*m.Time.Sub(w.Believed).Abs().Hours()
		inFahrenheit := 1.8*w.Values.Last + 32
		// A last value that is exactly 0, or is the only one, may itself be the fault.
		lastIsSure := w.Settled && w.Values.Last != 0
		jumped := math.Abs(m.OutdoorC-w.Values.Last) > e.Tolerance
		if lastIsSure && jumped && math.Abs(m.OutdoorC-inFahrenheit) < 2 {
			return fmt.Errorf("%w: outdoor_c is %g, where about %.1f was expected: it seems to be in °F", doubt.ErrDoubted, m.OutdoorC, w.Values.Last)
		}
	}
	near := w.Values.Seen && math.Abs(m.OutdoorC-w.Values.Last) <= e.Tolerance
	if _, d := w.Values.Next(m.OutdoorC, e); d != nil {
		return d.Of("outdoor_c")
	}
	w.Believed, w.Settled = m.Time.UTC(), near
	return nil
}
