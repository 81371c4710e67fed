// Package thermal is the first-order model of a room that a device heats or
// cools:
//
//	θ(k+1) = a θ(k) + (1-a) (θa + m r p),  a = exp(-h / rc)
//
// where θa is the outdoor temperature, m is 1 while the device runs, and p is the
// heat that it adds, negative for cooling.
package thermal

import (
	"math"
	"time"
)

// Room holds the physical parameters.
type Room struct {
	ResistanceCPerKW   float64 // r
	CapacitanceKWhPerC float64 // c
	HeatKW             float64 // p
}

// Model is a room discretised for one step length.
type Model struct {
	Decay float64 `json:"decay"`  // a
	LiftC float64 `json:"lift_c"` // r p, how far from θa a running device settles
	// ExtraC is how far from θa an idle device settles, because of other heat such as the sun's.
	ExtraC float64 `json:"extra_c,omitzero"`
}

// Discretise returns the exact model for steps of length h.
func (r Room) Discretise(h time.Duration) Model {
	return Model{
		Decay: math.Exp(-h.Hours() / (r.ResistanceCPerKW * r.CapacitanceKWhPerC)),
		LiftC: r.ResistanceCPerKW * r.HeatKW,
	}
}

// Next returns the temperature one step later.
func (m Model) Next(tempC, outdoorC float64, on bool) float64 {
	outdoorC += m.ExtraC
	if on {
		outdoorC += m.LiftC
	}
	return outdoorC + m.Decay*(tempC-outdoorC)
}

// Duty returns the share of the time for which the device must run to hold
// setpointC.
func (m Model) Duty(setpointC, outdoorC float64) float64 {
	return min(max((setpointC-outdoorC-m.ExtraC)/m.LiftC, 0), 1)
}
