package wire

import (
	"cmp"
	"time"
)

// FleetState says what a fleet's controller is doing.
type FleetState string

// The states of a fleet. Only a tracking fleet gets commands.
const (
	// Waiting means that there has been no reading or no signal yet.
	Waiting FleetState = "waiting"
	// WarmingUp means that the controller is learning the fleet's behaviour.
	WarmingUp FleetState = "warming_up"
	// Tracking means that the fleet is following the signal.
	Tracking FleetState = "tracking"
	// Stale means that the readings or the signal have stopped.
	Stale FleetState = "stale"
	// NoConstraint means that the utility's constraint set is missing or expired.
	NoConstraint FleetState = "no_constraint"
	// MeterFault means that the fleet's meter is stuck or reversed.
	MeterFault FleetState = "meter_fault"
	// NoAward means that the fleet has no capacity to deliver.
	NoAward FleetState = "no_award"
	// NoFleet means that none of a portfolio's fleets can be commanded.
	NoFleet FleetState = "no_fleet"
	// Paused means that an operator has paused the fleet.
	Paused FleetState = "paused"
)

// Status is a controller's account of one step. A portfolio has one under its own ID, and a reserve fleet has
// none.
//
// Its subject is gridloop.status.<fleet>.
type Status struct {
	Fleet string    `json:"-"`
	Time  time.Time `json:"time"`
	// State is what the controller is doing. Commands are sent only while it is tracking.
	State FleetState `json:"state"`
	// Shadow is whether it is in shadow mode.
	Shadow bool `json:"shadow,omitempty"`
	// HasSignal is false, and Signal 0, while the signal is missing or stale.
	HasSignal bool `json:"has_signal"`
	// Signal is the sample that the step answers, clipped to ±1.
	Signal float64 `json:"signal"`
	// BaselineKW is what the fleet would draw uncontrolled.
	BaselineKW float64 `json:"baseline_kw"`
	// CapacityKW is the award in force.
	CapacityKW float64 `json:"capacity_kw"`
	// TargetKW is the power that the fleet should draw.
	TargetKW float64 `json:"target_kw"`
	// PowerKW is the newest reading, taken before the step's command.
	PowerKW float64 `json:"power_kw"`
	// U is the step's command, or 0 if there is none.
	U float64 `json:"u"`
	// Bounds is the constraint set that U was chosen from, if there was one.
	Bounds *Bounds `json:"bounds,omitempty"`
	// Vehicles is the controller's own count of the vehicles.
	Vehicles *Vehicles `json:"vehicles,omitempty"`
	// Level is the charging level that it commands for them.
	Level *float64 `json:"level,omitempty"`
	// Estimate is the control law's count of the thermostats, if it keeps one.
	Estimate *Counts `json:"estimate,omitempty"`
	// DelayS is the time until half of a command's effect shows at the meter, if the law learns that.
	DelayS float64 `json:"delay_s,omitempty"`
	// CapabilityKW is the regulation that the fleet could hold for the next half hour, whatever is awarded. It is
	// 0 while even a signal and an award would bring no commands.
	CapabilityKW float64 `json:"capability_kw"`
}

// Subject implements Message.
func (m Status) Subject() string { return root + "status." + m.Fleet }

// When implements Message.
func (m Status) When() time.Time { return m.Time }

// Validate implements Message.
func (m Status) Validate() error {
	return cmp.Or(
		ValidateID(m.Fleet), validTime("time", m.Time),
		oneOf("state", m.State, Waiting, WarmingUp, Tracking, Stale, NoConstraint, MeterFault, NoAward, NoFleet, Paused),
		within("signal", m.Signal, -1, 1), within("u", m.U, -1, 1),
		validKW("baseline_kw", m.BaselineKW), validKW("capacity_kw", m.CapacityKW), within("capability_kw", m.CapabilityKW, 0, maxKW),
		validKW("target_kw", m.TargetKW), validKW("power_kw", m.PowerKW), m.Bounds.validate(), m.Estimate.validate(), m.Vehicles.validate(),
	)
}

// Score is PJM's performance score of a fleet or portfolio for one period.
//
// Its subject is gridloop.score.<fleet>.
type Score struct {
	Fleet string `json:"-"`
	// Time and End bound the period.
	Time time.Time `json:"time"`
	End  time.Time `json:"end"`
	// Rule is "legacy" or "precision".
	Rule string `json:"rule"`
	// Final is false for the running score of a period that is still open.
	Final bool `json:"final"`
	// Samples is the number of 10 s samples scored.
	Samples int `json:"samples"`
	// Accuracy, Delay and Precision are the parts of the score, each from 0 to 1.
	Accuracy  float64 `json:"accuracy"`
	Delay     float64 `json:"delay"`
	Precision float64 `json:"precision"`
	// Composite is the score itself.
	Composite float64 `json:"composite"`
	// Mileage is the summed movement of the signal.
	Mileage float64 `json:"mileage"`
	// Standing is the mean precision score of the last 200 half hours, or of as many as there are.
	Standing *float64 `json:"standing,omitempty"`
}

// Subject implements Message.
func (m Score) Subject() string { return root + "score." + m.Fleet }

// When implements Message.
func (m Score) When() time.Time { return m.Time }

// Validate implements Message.
func (m Score) Validate() error {
	return cmp.Or(
		ValidateID(m.Fleet), validTime("time", m.Time), validTime("end", m.End),
		oneOf("rule", m.Rule, "legacy", "precision"), within("composite", m.Composite, 0, 1),
	)
}
