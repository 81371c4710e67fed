package wire

import (
	"cmp"
	"time"
)

// Reach tells a portfolio how much headroom one of its fleets has in the coming step.
//
// Its subject is gridloop.fleet.<fleet>.reach.
type Reach struct {
	Fleet string    `json:"-"`
	Time  time.Time `json:"time"`
	// Ready is false for a fleet that can't be commanded. MinKW and MaxKW are then its power.
	Ready bool `json:"ready"`
	// Once is true if the range rests on a constraint set, and so holds for one step only.
	Once bool `json:"once,omitempty"`
	// PowerKW and BaselineKW are the fleet's power and its baseline.
	PowerKW    float64 `json:"power_kw"`
	BaselineKW float64 `json:"baseline_kw"`
	// UnderwayKW is the expected effect of the commands that PowerKW doesn't include yet.
	UnderwayKW float64 `json:"underway_kw,omitempty"`
	// TargetKW is the share that it has aimed for since the last of these messages, if any.
	TargetKW *float64 `json:"target_kw,omitempty"`
	// CapacityKW is the regulation that it would offer alone.
	CapacityKW float64 `json:"capacity_kw"`
	// MinKW and MaxKW are the lowest and highest power that one command can bring it to.
	MinKW float64 `json:"min_kw"`
	MaxKW float64 `json:"max_kw"`
	// HoldsRaiseKW and HoldsLowerKW are the regulation that it can hold for half an hour, above and
	// below its baseline.
	HoldsRaiseKW float64 `json:"holds_raise_kw,omitempty"`
	HoldsLowerKW float64 `json:"holds_lower_kw,omitempty"`
}

// Subject implements Message.
func (m Reach) Subject() string { return root + "fleet." + m.Fleet + ".reach" }

// When implements Message.
func (m Reach) When() time.Time { return m.Time }

// Validate implements Message.
func (m Reach) Validate() error {
	return cmp.Or(
		ValidateID(m.Fleet), validTime("time", m.Time), validKW("target_kw", *cmp.Or(m.TargetKW, new(0.0))), validKW("power_kw", m.PowerKW), validKW("baseline_kw", m.BaselineKW),
		validKW("underway_kw", m.UnderwayKW), within("capacity_kw", m.CapacityKW, 0, maxKW),
		validKW("min_kw", m.MinKW), within("max_kw", m.MaxKW, m.MinKW, maxKW),
		within("holds_raise_kw", m.HoldsRaiseKW, 0, maxKW), within("holds_lower_kw", m.HoldsLowerKW, 0, maxKW),
	)
}

// Share is a fleet's part of its portfolio's target for one step. For that fleet it takes the place of the
// signal.
//
// Its subject is gridloop.fleet.<fleet>.share.
type Share struct {
	Fleet string    `json:"-"`
	Time  time.Time `json:"time"`
	// Signal is the sample that the portfolio answers.
	Signal float64 `json:"signal"`
	// TargetKW is the power that the fleet should draw.
	TargetKW float64 `json:"target_kw"`
	// Idle is true while the portfolio is paused, has no award, or doesn't know the fleet's headroom. The fleet is
	// then left alone.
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
