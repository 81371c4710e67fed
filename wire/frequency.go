package wire

import (
	"cmp"
	"errors"
	"time"
)

// maxHz bounds what is a frequency at all. Handlers and devices judge what is plausible.
const maxHz = 1000

// Frequency is a batch of the grid's frequency, on gridloop.signal.frequency.
type Frequency struct {
	// Time is that of the newest sample.
	Time time.Time `json:"time"`
	// Hz holds the samples, oldest first. In JSON a single one may be a bare number.
	Hz Column `json:"hz"`
	// StepS is the seconds between samples, needed if there are several.
	StepS float64 `json:"step_s,omitempty"`
	// VoltagePU is the meter's own supply, if it reports that. A meter that has lost it
	// measures no frequency.
	VoltagePU *float64 `json:"voltage_pu,omitempty"`
}

// Subject implements Message.
func (Frequency) Subject() string { return root + "signal.frequency" }

// When implements Message.
func (m Frequency) When() time.Time { return m.Time }

// Validate implements Message.
func (m Frequency) Validate() error {
	if len(m.Hz) > 1 && m.StepS == 0 {
		return errors.New("step_s is missing, and there are several samples")
	}
	return cmp.Or(
		validTime("time", m.Time), m.Hz.required("hz", max(len(m.Hz), 1), 0, maxHz), within("step_s", m.StepS, 0, 60),
		within("voltage_pu", *cmp.Or(m.VoltagePU, new(1.0)), 0, maxVoltagePU),
	)
}

// Response sets a reserve fleet's response against the droop curve, after each batch of
// the frequency, on gridloop.reserve.<fleet>.response. Both powers are cuts in consumption.
type Response struct {
	Fleet string    `json:"-"`
	Time  time.Time `json:"time"`
	// Hz is the newest sample, and MinHz and MaxHz span those since the last Response.
	Hz         float64 `json:"hz"`
	MinHz      float64 `json:"min_hz"`
	MaxHz      float64 `json:"max_hz"`
	RequiredKW float64 `json:"required_kw"`
	// DeliveredKW is absent without fresh readings of the fleet's meter.
	DeliveredKW *float64 `json:"delivered_kw,omitempty"`
}

// Subject implements Message.
func (m Response) Subject() string { return root + "reserve." + m.Fleet + ".response" }

// When implements Message.
func (m Response) When() time.Time { return m.Time }

// Validate implements Message.
func (m Response) Validate() error {
	return cmp.Or(ValidateID(m.Fleet), validTime("time", m.Time), within("hz", m.Hz, 0, maxHz), validKW("required_kw", m.RequiredKW))
}

// EventKind is the side of the nominal frequency that an event is on.
type EventKind string

// The kinds of frequency event.
const (
	UnderFrequency EventKind = "under"
	OverFrequency  EventKind = "over"
)

// Event is a frequency event and a fleet's response to it, on
// gridloop.reserve.<fleet>.event. It is published when it is detected, and again, Final,
// when it has ended.
type Event struct {
	Fleet string `json:"-"`
	// Time is when the frequency left the dead band, and End the last sample so far.
	Time  time.Time `json:"time"`
	End   time.Time `json:"end"`
	Kind  EventKind `json:"kind"`
	Final bool      `json:"final"`
	// Cut is true if the samples stopped before the frequency was back.
	Cut bool `json:"cut,omitempty"`
	// NadirHz is the frequency furthest from the nominal one, on either side.
	NadirHz   float64   `json:"nadir_hz"`
	NadirTime time.Time `json:"nadir_time"`
	// RoCoFHzPerS is the steepest change away from it, over half a second or one sample.
	RoCoFHzPerS float64 `json:"rocof_hz_per_s"`
	// The rest count in the event's own direction: shed for under, absorbed for over. The
	// award is required. What was delivered counts from the fleet's power just before, and is
	// absent unless its meter covered the event; both peaks are then means over one reading.
	RequiredKWh     float64  `json:"required_kwh"`
	PeakRequiredKW  float64  `json:"peak_required_kw"`
	DeliveredKWh    *float64 `json:"delivered_kwh,omitempty"`
	PeakDeliveredKW *float64 `json:"peak_delivered_kw,omitempty"`
}

// Subject implements Message.
func (m Event) Subject() string { return root + "reserve." + m.Fleet + ".event" }

// When implements Message.
func (m Event) When() time.Time { return m.Time }

// Validate implements Message.
func (m Event) Validate() error {
	return cmp.Or(
		ValidateID(m.Fleet), validTime("time", m.Time), validTime("end", m.End),
		oneOf("kind", m.Kind, UnderFrequency, OverFrequency), within("nadir_hz", m.NadirHz, 0, maxHz),
	)
}
