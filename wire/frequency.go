package wire

import (
	"cmp"
	"errors"
	"time"
)

// maxHz bounds what is a frequency at all. Handlers and devices judge what is plausible.
const maxHz = 1000

// Frequency is a batch of samples of the grid's frequency, up to 50 for each second. It serves to report a
// reserve's response; the devices measure the frequency themselves.
//
// Its subject is gridloop.signal.frequency.
type Frequency struct {
	// Time is that of the newest sample.
	Time time.Time `json:"time"`
	// Hz holds the samples, oldest first. A single one may be a bare number.
	Hz Column `json:"hz"`
	// StepS is the seconds between samples, needed if there are several.
	StepS float64 `json:"step_s,omitempty"`
	// VoltagePU is the meter's own supply. A meter that has lost it measures no frequency.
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

// Response compares a reserve fleet's response with the droop curve, after a batch of the frequency and at
// most once a second.
//
// Its subject is gridloop.reserve.<fleet>.response.
type Response struct {
	Fleet string    `json:"-"`
	Time  time.Time `json:"time"`
	// Hz is the newest sample.
	Hz float64 `json:"hz"`
	// MinHz and MaxHz are the extremes since the last of these messages.
	MinHz float64 `json:"min_hz"`
	MaxHz float64 `json:"max_hz"`
	// RequiredKW is the cut in consumption that the droop curve asks for.
	RequiredKW float64 `json:"required_kw"`
	// DeliveredKW is the cut that the fleet's meter shows, if its readings are fresh.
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

// Event is a frequency event and a fleet's response, published when it is detected and again when it has
// ended. Powers and energies count in its own direction: shed at low frequency, absorbed at high.
//
// Its subject is gridloop.reserve.<fleet>.event.
type Event struct {
	Fleet string `json:"-"`
	// Time and End are when the frequency left the dead band, and the last sample so far.
	Time time.Time `json:"time"`
	End  time.Time `json:"end"`
	// Kind is its side of the nominal frequency.
	Kind EventKind `json:"kind"`
	// Final is true once it has ended.
	Final bool `json:"final"`
	// Cut is true if the samples stopped before the frequency was back.
	Cut bool `json:"cut,omitempty"`
	// NadirHz and NadirTime are the frequency furthest from the nominal one, and its time.
	NadirHz   float64   `json:"nadir_hz"`
	NadirTime time.Time `json:"nadir_time"`
	// RoCoFHzPerS is the steepest change away from the nominal frequency, over half a second or one sample.
	RoCoFHzPerS float64 `json:"rocof_hz_per_s"`
	// RequiredKWh and PeakRequiredKW are the energy and the highest power that the award required.
	RequiredKWh    float64 `json:"required_kwh"`
	PeakRequiredKW float64 `json:"peak_required_kw"`
	// DeliveredKWh and PeakDeliveredKW are what was delivered, measured from the fleet's power just before, if its
	// meter covered the event. Both peaks are then means over one reading.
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
