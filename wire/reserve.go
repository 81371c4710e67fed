package wire

import (
	"cmp"
	"time"
)

// Reserve is an amount of frequency reserve.
type Reserve struct {
	// ShedKW and AbsorbKW are the cut in consumption at low frequency, and the rise at high frequency.
	ShedKW   float64 `json:"shed_kw"`
	AbsorbKW float64 `json:"absorb_kw"`
}

func (r Reserve) validate() error {
	return cmp.Or(within("shed_kw", r.ShedKW, 0, maxKW), within("absorb_kw", r.AbsorbKW, 0, maxKW))
}

// Availability is the reserve that a substation's devices could deliver throughout the next period.
//
// Its subject is gridloop.substation.<substation>.available.
type Availability struct {
	Substation string    `json:"-"`
	Time       time.Time `json:"time"`
	Reserve
	// Devices and PowerKW are the number of devices with a fresh state, and their power.
	Devices int     `json:"devices"`
	PowerKW float64 `json:"power_kw"`
	// PredictedKW is the power that the model foresaw for now, a period ago.
	PredictedKW float64 `json:"predicted_kw"`
	// Fault says why there is nothing to report, while all the devices' states are refused.
	Fault string `json:"fault,omitempty"`
}

// Subject implements Message.
func (m Availability) Subject() string { return root + "substation." + m.Substation + ".available" }

// When implements Message.
func (m Availability) When() time.Time { return m.Time }

// Validate implements Message.
func (m Availability) Validate() error {
	return cmp.Or(ValidateID(m.Substation), validTime("time", m.Time), m.validate())
}

// ReserveAward replaces a fleet's configured reserve, from its next period on.
//
// Its subject is gridloop.reserve.<fleet>.award.
type ReserveAward struct {
	Fleet string    `json:"-"`
	Time  time.Time `json:"time"`
	Reserve
}

// Subject implements Message.
func (m ReserveAward) Subject() string { return root + "reserve." + m.Fleet + ".award" }

// When implements Message.
func (m ReserveAward) When() time.Time { return m.Time }

// Validate implements Message.
func (m ReserveAward) Validate() error {
	return cmp.Or(ValidateID(m.Fleet), validTime("time", m.Time), m.validate())
}

// Offer is a fleet's reserve for one period. It is also sent on a pause or a resume.
//
// Its subject is gridloop.reserve.<fleet>.offer.
type Offer struct {
	Fleet string    `json:"-"`
	Time  time.Time `json:"time"`
	// Available, Awarded and Allocated are what the substations could deliver together, what was sold, and as much
	// of that as they have been given.
	Available Reserve `json:"available"`
	Awarded   Reserve `json:"awarded"`
	Allocated Reserve `json:"allocated"`
	// Silent names the substations that were left out for not reporting.
	Silent []string `json:"silent,omitempty"`
	// Paused and Shadow are whether the fleet is paused, and whether it is in shadow mode.
	Paused bool `json:"paused,omitempty"`
	Shadow bool `json:"shadow,omitempty"`
}

// Subject implements Message.
func (m Offer) Subject() string { return root + "reserve." + m.Fleet + ".offer" }

// When implements Message.
func (m Offer) When() time.Time { return m.Time }

// Validate implements Message.
func (m Offer) Validate() error {
	return cmp.Or(ValidateID(m.Fleet), validTime("time", m.Time), m.Available.validate(), m.Awarded.validate(), m.Allocated.validate())
}

// Allocation is a substation's share of the reserve award, for one period.
//
// Its subject is gridloop.substation.<substation>.allocation.
type Allocation struct {
	Substation string    `json:"-"`
	Time       time.Time `json:"time"`
	Reserve
}

// Subject implements Message.
func (m Allocation) Subject() string { return root + "substation." + m.Substation + ".allocation" }

// When implements Message.
func (m Allocation) When() time.Time { return m.Time }

// Validate implements Message.
func (m Allocation) Validate() error {
	return cmp.Or(ValidateID(m.Substation), validTime("time", m.Time), m.validate())
}

// Triggers gives a substation's devices, in columns, the frequencies at which they switch in the coming
// period. It replaces all earlier ones, so a device that isn't listed has none. Running and idle devices each
// stand in a queue, and respond in its order.
//
// The Responder of package device has the rules.
//
// Its subject is gridloop.triggers.<substation>, or in shadow mode gridloop.shadow.<substation>.triggers.
type Triggers struct {
	Substation string    `json:"-"`
	Time       time.Time `json:"time"`
	// Seq, Epoch, Expires and Shadow are as in a command.
	Seq     uint64    `json:"seq"`
	Epoch   uint64    `json:"epoch"`
	Expires time.Time `json:"expires"`
	Shadow  bool      `json:"shadow,omitempty"`

	// NominalHz is the grid's nominal frequency.
	NominalHz float64 `json:"nominal_hz"`
	// Conventional makes each device undo its own response, instead of leaving that to the
	// next in the other queue.
	Conventional bool `json:"conventional,omitempty"`
	// OnGroups and OffGroups are the lengths of the queues of running and of idle devices.
	OnGroups  int `json:"on_groups"`
	OffGroups int `json:"off_groups"`
	// Trim is how many of the first devices listed must take the state in On at once, which steers the fleet back
	// to its baseline.
	Trim int `json:"trim,omitempty"`

	// Device names each row's device.
	Device []string `json:"device"`
	// On is 1 in the queue of the running, and 0 in that of the idle.
	On Column `json:"on"`
	// Group is its place in that queue, from 1.
	Group Column `json:"group"`
	// UnderHz and OverHz are its trigger frequencies, or 0 where it has none.
	UnderHz Column `json:"under_hz"`
	OverHz  Column `json:"over_hz"`
}

// Subject implements Message.
func (m Triggers) Subject() string {
	if m.Shadow {
		return root + "shadow." + m.Substation + ".triggers"
	}
	return root + "triggers." + m.Substation
}

// When implements Message.
func (m Triggers) When() time.Time { return m.Time }

// Validate implements Message.
func (m Triggers) Validate() error {
	n := len(m.Device)
	return cmp.Or(
		ValidateID(m.Substation), validTime("time", m.Time), validTime("expires", m.Expires), within("nominal_hz", m.NominalHz, 1, maxHz),
		within("on_groups", float64(m.OnGroups), 0, maxCount), within("off_groups", float64(m.OffGroups), 0, maxCount),
		within("trim", float64(m.Trim), 0, float64(n)),
		m.On.required("on", n, 0, 1), m.Group.required("group", n, 1, maxCount),
		m.UnderHz.required("under_hz", n, 0, m.NominalHz), m.OverHz.required("over_hz", n, 0, maxHz),
	)
}
