package wire

import (
	"cmp"
	"time"
)

// Reserve is an amount of frequency reserve. ShedKW is the cut in consumption at low
// frequency, and AbsorbKW the rise at high frequency.
type Reserve struct {
	ShedKW   float64 `json:"shed_kw"`
	AbsorbKW float64 `json:"absorb_kw"`
}

func (r Reserve) validate() error {
	return cmp.Or(within("shed_kw", r.ShedKW, 0, maxKW), within("absorb_kw", r.AbsorbKW, 0, maxKW))
}

// Availability is what a substation's devices could deliver throughout the next control
// period, on gridloop.substation.<id>.available.
type Availability struct {
	Substation string    `json:"-"`
	Time       time.Time `json:"time"`
	Reserve
	// Devices counts the devices with a fresh state. PowerKW is their power now, and PredictedKW
	// what the bin model foresaw for now a control period ago.
	Devices     int     `json:"devices"`
	PowerKW     float64 `json:"power_kw"`
	PredictedKW float64 `json:"predicted_kw"`
	// Fault is set if the substation has nothing to report because its devices' states are refused, and says why.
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

// ReserveAward replaces the configured reserve of a fleet from its next control period on,
// on gridloop.reserve.<fleet>.award.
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

// Offer is a fleet's reserve for a control period, on gridloop.reserve.<fleet>.offer.
type Offer struct {
	Fleet string    `json:"-"`
	Time  time.Time `json:"time"`
	// Available sums the substations. Allocated is as much of Awarded as they can take.
	Available Reserve `json:"available"`
	Awarded   Reserve `json:"awarded"`
	Allocated Reserve `json:"allocated"`
	// Silent names the substations that were left out.
	Silent []string `json:"silent,omitempty"`
	Paused bool     `json:"paused,omitempty"`
	Shadow bool     `json:"shadow,omitempty"`
}

// Subject implements Message.
func (m Offer) Subject() string { return root + "reserve." + m.Fleet + ".offer" }

// When implements Message.
func (m Offer) When() time.Time { return m.Time }

// Validate implements Message.
func (m Offer) Validate() error {
	return cmp.Or(ValidateID(m.Fleet), validTime("time", m.Time), m.Available.validate(), m.Awarded.validate(), m.Allocated.validate())
}

// Allocation is a substation's share of the award, on gridloop.substation.<id>.allocation.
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

// Triggers gives a substation's devices their frequency settings for a control period, on
// gridloop.triggers.<substation>. They replace all earlier ones: a device that isn't listed
// has none. Package device has the rules.
type Triggers struct {
	Substation string    `json:"-"`
	Time       time.Time `json:"time"`
	// Seq, Epoch, Expires and Shadow are as in a Command. The shadow subject is
	// gridloop.shadow.<substation>.triggers.
	Seq     uint64    `json:"seq"`
	Epoch   uint64    `json:"epoch"`
	Expires time.Time `json:"expires"`
	Shadow  bool      `json:"shadow,omitempty"`

	NominalHz float64 `json:"nominal_hz"`
	// Conventional makes each device undo its own response, instead of leaving that to the
	// next in the other queue.
	Conventional bool `json:"conventional,omitempty"`
	// OnGroups and OffGroups are the lengths of the queues of running and of idle devices.
	OnGroups  int `json:"on_groups"`
	OffGroups int `json:"off_groups"`
	// Trim counts the first devices listed, which are to take the mode in On at once. That
	// steers the fleet back to its baseline after responses.
	Trim int `json:"trim,omitempty"`

	Device []string `json:"device"`
	// On is 1 for a device in the queue of the running, and Group its place there, from 1.
	On    Column `json:"on"`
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
