package wire

import (
	"cmp"
	"time"
)

// Reach tells a portfolio what one of its fleets can do in the coming step, on
// gridloop.fleet.<id>.reach.
type Reach struct {
	Fleet string    `json:"-"`
	Time  time.Time `json:"time"`
	// Ready is false for a fleet that can't be commanded. MinKW and MaxKW are then its power.
	Ready bool `json:"ready"`
	// Once is true if the range rests on a constraint set, and so holds for one step only.
	Once       bool    `json:"once,omitempty"`
	PowerKW    float64 `json:"power_kw"`
	BaselineKW float64 `json:"baseline_kw"`
	// CapacityKW is the regulation that it would offer alone.
	CapacityKW float64 `json:"capacity_kw"`
	// MinKW and MaxKW bound the power that one command can bring it to.
	MinKW float64 `json:"min_kw"`
	MaxKW float64 `json:"max_kw"`
}

// Subject implements Message.
func (m Reach) Subject() string { return root + "fleet." + m.Fleet + ".reach" }

// When implements Message.
func (m Reach) When() time.Time { return m.Time }

// Validate implements Message.
func (m Reach) Validate() error {
	return cmp.Or(
		ValidateID(m.Fleet), validTime("time", m.Time), validKW("power_kw", m.PowerKW), validKW("baseline_kw", m.BaselineKW),
		within("capacity_kw", m.CapacityKW, 0, maxKW),
		validKW("min_kw", m.MinKW), within("max_kw", m.MaxKW, m.MinKW, maxKW),
	)
}

// Share is a fleet's part of its portfolio's target for one step, on
// gridloop.fleet.<id>.share. For that fleet it takes the place of the signal.
type Share struct {
	Fleet    string    `json:"-"`
	Time     time.Time `json:"time"`
	Signal   float64   `json:"signal"`
	TargetKW float64   `json:"target_kw"`
	// Idle is true when the portfolio is paused, has no award, or has no fresh Reach of the fleet.
	// The fleet is left alone.
	Idle bool `json:"idle,omitempty"`
}

// Subject implements Message.
func (m Share) Subject() string { return root + "fleet." + m.Fleet + ".share" }

// When implements Message.
func (m Share) When() time.Time { return m.Time }

// Validate implements Message.
func (m Share) Validate() error {
	return cmp.Or(ValidateID(m.Fleet), validTime("time", m.Time), within("signal", m.Signal, -1, 1), validKW("target_kw", m.TargetKW))
}
