package wire

import (
	"cmp"
	"fmt"
	"math"
	"time"
)

// maxPosition is beyond the range of any tap changer.
const maxPosition = 1000

// Positions says where some of a feeder's regulators and switched capacitors stand, in columns.
//
// Its subject is gridloop.positions.<feeder>.
type Positions struct {
	Feeder string    `json:"-"`
	Time   time.Time `json:"time"`
	// Control names a regulator's transformer or a capacitor as the feeder's file does: "transformer.reg1",
	// or "reg1" if only one has that name.
	Control Names `json:"control"`
	// Position is a regulator's steps above neutral, or how many of a capacitor's steps are closed.
	Position Column `json:"position"`
}

// Subject implements Message.
func (m Positions) Subject() string { return root + "positions." + m.Feeder }

// When implements Message.
func (m Positions) When() time.Time { return m.Time }

// Validate implements Message.
func (m Positions) Validate() error {
	err := cmp.Or(
		ValidateID(m.Feeder), validTime("time", m.Time), validNames("control", m.Control),
		m.Position.required("position", len(m.Control), -maxPosition, maxPosition),
	)
	if err != nil {
		return err
	}
	for i, position := range m.Position {
		if position != math.Round(position) {
			return fmt.Errorf("position[%d] is %g, and must be a whole number of steps", i, position)
		}
	}
	return nil
}

// ModelError is how far a feeder's computed voltages can be trusted, in a [FeederStatus].
type ModelError struct {
	// VoltageMeters is how many meters the error has been learned from. With none, the limits are kept only if the
	// model is as good as Stated.
	VoltageMeters int `json:"voltage_meters"`
	// Stated is the most that each impedance is configured to be off by, as a share of the true one.
	Stated float64 `json:"stated"`
	// Learned is the share by which the meters show the voltage drops to be larger than computed.
	Learned float64 `json:"learned"`
	// MarginPU is the widest margin that any bus keeps from a voltage limit, to allow for the error.
	MarginPU float64 `json:"margin_pu"`
	// InferredPositions counts the regulators and capacitors that haven't reported their positions.
	InferredPositions int `json:"inferred_positions,omitempty"`
}
