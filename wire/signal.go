package wire

import (
	"cmp"
	"time"
)

// MaxSignal is the largest magnitude of a valid signal. Real signals overshoot
// ±1 slightly, and handlers clip them.
const MaxSignal = 1.1

// Signal is a sample of the regulation signal. Send one each step.
//
// Its subject is gridloop.signal.regulation.
type Signal struct {
	Time time.Time `json:"time"`
	// Value is the share of the award to deliver, from -1 to 1. +1 asks for less consumption: target = baseline -
	// award × value.
	Value float64 `json:"value"`
}

// Subject implements Message.
func (Signal) Subject() string { return root + "signal.regulation" }

// When implements Message.
func (m Signal) When() time.Time { return m.Time }

// Validate implements Message.
func (m Signal) Validate() error {
	return cmp.Or(validTime("time", m.Time), within("value", m.Value, -MaxSignal, MaxSignal))
}

// The bounds of the outdoor temperature.
const minOutdoorC, maxOutdoorC = -70, 60

// Weather is a report from the weather station that a fleet's baseline follows.
//
// Its subject is gridloop.weather.<station>.
type Weather struct {
	Station string    `json:"-"`
	Time    time.Time `json:"time"`
	// OutdoorC is the outdoor temperature.
	OutdoorC float64 `json:"outdoor_c"`
}

// Subject implements Message.
func (m Weather) Subject() string { return root + "weather." + m.Station }

// When implements Message.
func (m Weather) When() time.Time { return m.Time }

// Validate implements Message.
func (m Weather) Validate() error {
	return cmp.Or(ValidateID(m.Station), validTime("time", m.Time), within("outdoor_c", m.OutdoorC, minOutdoorC, maxOutdoorC))
}
