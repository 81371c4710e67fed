package wire

import (
	"cmp"
	"time"
)

// Command is one step's broadcast to a fleet, on gridloop.command.<fleet>. It
// is an increment, so a device acts on it at most once; package device has the
// rules.
type Command struct {
	Fleet string    `json:"-"`
	Time  time.Time `json:"time"`
	// Seq rises with every command to the fleet.
	Seq uint64 `json:"seq"`
	// Epoch rises each time a controller takes the fleet over.
	Epoch uint64 `json:"epoch"`
	// Expires is when the command becomes void.
	Expires time.Time `json:"expires"`
	// U is in [-1, 1]. A thermostat that is off starts with probability U, and
	// one that is on stops with probability -U. A battery moves the
	// share |U| of the way to full charging or discharging power.
	U float64 `json:"u"`
	// Threshold, if set, replaces the thermostats' chance by their need: their place in the
	// dead band, from 0 where they stop by themselves to 1 where they start. With U > 0 the
	// idle ones at or above it start, and with U < 0 the running ones at or below it stop.
	// |U| is then the share that is expected to.
	Threshold *float64 `json:"threshold,omitempty"`
	// Level, if set, is the share of its rating at which a vehicle with laxity left should charge.
	// One that can only be on or off, or gets no level, follows U as a thermostat or a battery does.
	Level *float64 `json:"level,omitempty"`
	// Shadow marks a command that no device may act on. Its subject is
	// gridloop.shadow.<fleet>.
	Shadow bool `json:"shadow,omitempty"`
	// Blocked lists the devices that the utility keeps this command from.
	Blocked *Blocked `json:"blocked,omitempty"`
}

// Blocked is a share of the devices at each of some buses.
type Blocked struct {
	Bus []string `json:"bus"`
	// Phase narrows each row to the devices that were declared with that phase. Without the
	// column, a row is of all the devices at its bus.
	Phase Phases `json:"phase,omitempty"`
	Share Column `json:"share"`
}

func (b *Blocked) validate() error {
	if b == nil {
		return nil
	}
	return cmp.Or(
		validNames("blocked.bus", b.Bus), b.Phase.validate("blocked.phase", len(b.Bus)), b.Share.required("blocked.share", len(b.Bus), 0, 1),
	)
}

// Subject implements Message.
func (m Command) Subject() string {
	if m.Shadow {
		return root + "shadow." + m.Fleet
	}
	return root + "command." + m.Fleet
}

// When implements Message.
func (m Command) When() time.Time { return m.Time }

// Validate implements Message.
func (m Command) Validate() error {
	return cmp.Or(
		ValidateID(m.Fleet), validTime("time", m.Time), validTime("expires", m.Expires),
		within("u", m.U, -1, 1), within("threshold", *cmp.Or(m.Threshold, new(0.0)), 0, 1),
		within("level", *cmp.Or(m.Level, new(0.0)), 0, 1), m.Blocked.validate(),
	)
}
