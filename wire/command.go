package wire

import (
	"cmp"
	"time"
)

// Command is one step's broadcast to a fleet. It asks for a change, so a gateway must drop one that is
// repeated, expired or from an earlier epoch.
//
// The Receiver of package device does that.
//
// Its subject is gridloop.command.<fleet>, or in shadow mode gridloop.shadow.<fleet>.
type Command struct {
	Fleet string    `json:"-"`
	Time  time.Time `json:"time"`
	// Seq rises with every command to the fleet.
	Seq uint64 `json:"seq"`
	// Epoch rises each time a controller takes the fleet over.
	Epoch uint64 `json:"epoch"`
	// Expires is when the command becomes void.
	Expires time.Time `json:"expires"`
	// U is the command, from -1 to 1, and positive for more consumption. An idle thermostat starts with
	// probability U, and a running one stops with probability minus U. A battery moves that share of the way to
	// full charging or discharging.
	U float64 `json:"u"`
	// Threshold replaces chance under priority control. A device's need is its place in the dead band, from 0
	// where it stops by itself to 1 where it starts. If U is positive, idle devices with at least this need start;
	// if negative, running ones with at most this need stop. The size of U is then the share expected to switch.
	Threshold *float64 `json:"threshold,omitempty"`
	// Level is the share of its rating, from 0 to 1, at which a vehicle with time to spare should charge. A
	// charger that is only on or off, or gets no level, follows U instead. A vehicle with no time to spare ignores
	// both.
	Level *float64 `json:"level,omitempty"`
	// Shadow marks a command of shadow mode, which has its own subject. No device may act on it.
	Shadow bool `json:"shadow,omitempty"`
	// Blocked lists, in columns, the devices that the utility's gate keeps this command from.
	Blocked *Blocked `json:"blocked,omitempty"`
}

// Blocked is a share of the devices at each of some buses.
type Blocked struct {
	// Bus names each row's bus.
	Bus []string `json:"bus"`
	// Phase narrows a row to the devices that were declared with that phase.
	Phase Phases `json:"phase,omitempty"`
	// Share is the share of those devices that is blocked.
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
