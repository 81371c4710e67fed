// Package roomfit learns a room from its temperatures, by Bayesian least squares on
//
//	dθ/dt = leak (θa - θ) + gain m + noise
//
// where θa is the outdoor temperature and m is 1 while the device runs. Rates are per
// hour, so a fit holds for any step and any spacing of the samples.
//
// A [Fit] is that model alone. A [Record] adds a lag and other heat, and weighs hypotheses on
// whether a room has them and whether its inventory is right.
package roomfit

import (
	"math"
	"time"

	"github.com/gridloop/gridloop/internal/devices/thermal"
)

const (
	memoryH = 12      // the time constant of forgetting
	enoughH = 1. / 12 // the least observation that makes a fit usable
	minLeak = 0.002   // a time constant of three weeks
	// maxDriftError bounds the error of a usable fit's drifts, as a share of its gain.
	maxDriftError = 0.5
)

// Fit holds the normal equations of one room. The zero value has seen nothing, and the
// state survives JSON exactly.
type Fit struct {
	// These are integrals over time, where gap is θa - θ.
	Hours  float64 `json:"hours"`
	GapGap float64 `json:"gap_gap"`
	GapOn  float64 `json:"gap_on"`
	On     float64 `json:"on"`
	// These are sums of the rises, weighted by the gap and by the mode.
	GapRise float64 `json:"gap_rise"`
	OnRise  float64 `json:"on_rise"`
}

// Observe adds an interval, short against the room's time constant, in which the device
// kept one mode.
func (f *Fit) Observe(fromC, toC, outdoorC float64, on bool, d time.Duration) {
	h, gap, rise, m := d.Hours(), outdoorC-fromC, toC-fromC, 0.0
	if on {
		m = 1
	}
	keep := memoryH / (memoryH + h)
	*f = Fit{
		Hours: keep*f.Hours + h, GapGap: keep*f.GapGap + gap*gap*h, GapOn: keep*f.GapOn + gap*m*h, On: keep*f.On + m*h,
		GapRise: keep*f.GapRise + gap*rise, OnRise: keep*f.OnRise + m*rise,
	}
}

// Room is a normal distribution over a room's parameters.
type Room struct {
	Leak, Gain                   float64 // per hour, and in °C per hour
	LeakVar, GainVar, Covariance float64
}

// Solve returns the posterior, for a prior whose parameters are independent. NoiseC is
// the standard deviation of an hour's random change.
func (f Fit) Solve(prior Room, noiseC float64) Room {
	w := 1 / (noiseC * noiseC)
	a, b, c := w*f.GapGap+1/prior.LeakVar, w*f.GapOn, w*f.On+1/prior.GainVar
	u, v := w*f.GapRise+prior.Leak/prior.LeakVar, w*f.OnRise+prior.Gain/prior.GainVar
	det := a*c - b*b
	return Room{Leak: (c*u - b*v) / det, Gain: (a*v - b*u) / det, LeakVar: c / det, GainVar: a / det, Covariance: -b / det}
}

// Usable returns the posterior, and whether it is sure enough to predict with when it is
// gapC warmer outside than inside.
func (f Fit) Usable(prior Room, noiseC, gapC float64) (Room, bool) {
	r := f.Solve(prior, noiseC)
	return r, f.Hours >= enoughH && r.Gain*prior.Gain > 0 && r.DriftError(gapC) <= maxDriftError*math.Abs(r.Gain)
}

// DriftError returns the standard deviation of the drift in °C per hour, as the root mean
// square over the two modes.
func (r Room) DriftError(gapC float64) float64 {
	return math.Sqrt(max(gapC*gapC*r.LeakVar+gapC*r.Covariance+r.GainVar/2, 0))
}

// Discretise returns the mean room's model for steps of length h.
func (r Room) Discretise(h time.Duration) thermal.Model {
	leak := max(r.Leak, minLeak)
	return thermal.Model{Decay: math.Exp(-leak * h.Hours()), LiftC: r.Gain / leak}
}
