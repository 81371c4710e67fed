package wire

import (
	"cmp"
	"errors"
	"time"
)

// Baseline is a fleet's declaration for one period. It is published beforehand, and never changed. A
// portfolio's baseline is the sum of its fleets'.
//
// Its subject is gridloop.fleet.<fleet>.baseline.
type Baseline struct {
	Fleet string `json:"-"`
	// Time is when it was declared.
	Time time.Time `json:"time"`
	// Start and End bound the period.
	Start time.Time `json:"start"`
	End   time.Time `json:"end"`
	// BaselineKW is the power against which the response is measured.
	BaselineKW float64 `json:"baseline_kw"`
	// CapacityKW is the regulation that the fleet offers each way. An award takes its place.
	CapacityKW float64 `json:"capacity_kw"`
}

// Subject implements Message.
func (m Baseline) Subject() string { return root + "fleet." + m.Fleet + ".baseline" }

// When implements Message.
func (m Baseline) When() time.Time { return m.Time }

// Validate implements Message.
func (m Baseline) Validate() error {
	err := cmp.Or(
		ValidateID(m.Fleet), validTime("time", m.Time), validTime("start", m.Start), validTime("end", m.End),
		validKW("baseline_kw", m.BaselineKW), within("capacity_kw", m.CapacityKW, 0, maxKW),
	)
	if err == nil && !m.End.After(m.Start) {
		return errors.New("end must be later than start")
	}
	return err
}
