package wire

import (
	"cmp"
	"time"
)

// FleetPower is a reading of a fleet's meter. Send one each step: with a signal sample, it is all that a first
// command needs.
//
// Its subject is gridloop.fleet.<fleet>.power.
type FleetPower struct {
	Fleet string    `json:"-"`
	Time  time.Time `json:"time"`
	// PowerKW is the whole fleet's power.
	PowerKW float64 `json:"power_kw"`
	// CommandSeq is the "seq" of the newest command whose effect the reading includes. With it, the controller
	// allows for commands still under way.
	CommandSeq *uint64 `json:"command_seq,omitempty"`
	// Cycling is what the thermostats did by themselves. With it, the baseline and the devices' rating are learned
	// more exactly.
	Cycling *Cycling `json:"cycling,omitempty"`
	// Battery sums the fleet's batteries. A fleet that also has thermostats must send it. Without it, batteries
	// are taken to be half charged.
	Battery *BatteryState `json:"battery,omitempty"`
	// Vehicles is the site's own count of its vehicles. gridloop corrects its count from this, in case the events
	// of visits were lost.
	Vehicles *Vehicles `json:"vehicles,omitempty"`
}

// BatteryState sums a fleet's batteries.
type BatteryState struct {
	// PowerKW is the batteries' part of the fleet's power.
	PowerKW float64 `json:"power_kw"`
	// MinKW and MaxKW are what that would be after a command of -1 and of 1.
	MinKW float64 `json:"min_kw"`
	MaxKW float64 `json:"max_kw"`
	// Charge is their state of charge, from 0 to 1.
	Charge float64 `json:"charge"`
	// ChargeUnknown is set by [Salvage] if the reading had no usable charge. Charge is then 0.5, as
	// for a fleet that reports none, and a reader that knows an earlier charge should keep to that.
	ChargeUnknown bool `json:"-"`
}

func (b *BatteryState) validate() error {
	if b == nil {
		return nil
	}
	return cmp.Or(
		validKW("battery.power_kw", b.PowerKW), validKW("battery.min_kw", b.MinKW),
		within("battery.max_kw", b.MaxKW, b.MinKW, maxKW), within("battery.charge", b.Charge, 0, 1),
	)
}

// Cycling counts what a fleet's thermostats did by themselves.
type Cycling struct {
	// On is the number of devices running.
	On int `json:"on"`
	// Starts and Stops count the thermostats' own switches since the last reading.
	Starts int `json:"starts"`
	Stops  int `json:"stops"`
	// Charge is the rooms' mean place in their dead bands, weighted by rating: 0 where the devices start by
	// themselves, and 1 where they stop. A gateway that picks the devices nearest to switching must send it, since
	// Starts and Stops then no longer show what the rooms need.
	Charge *float64 `json:"charge,omitempty"`
}

// Subject implements Message.
func (m FleetPower) Subject() string { return root + "fleet." + m.Fleet + ".power" }

// When implements Message.
func (m FleetPower) When() time.Time { return m.Time }

// Validate implements Message.
func (m FleetPower) Validate() error {
	return cmp.Or(
		ValidateID(m.Fleet), validTime("time", m.Time), validKW("power_kw", m.PowerKW),
		m.Cycling.validate(), m.Battery.validate(), m.Vehicles.validate(),
	)
}

func (c *Cycling) validate() error {
	if c == nil {
		return nil
	}
	return cmp.Or(
		within("cycling.on", float64(c.On), 0, maxCount),
		within("cycling.starts", float64(c.Starts), 0, maxCount),
		within("cycling.stops", float64(c.Stops), 0, maxCount),
		within("cycling.charge", *cmp.Or(c.Charge, new(0.0)), 0, 1),
	)
}

// Counts divides a fleet's thermostats by whether they run, and whether commands reach them.
type Counts struct {
	// On and Off are the numbers of running and of idle devices that commands reach.
	On  float64 `json:"on"`
	Off float64 `json:"off"`
	// BlockedOn and BlockedOff are the numbers that they don't reach.
	BlockedOn  float64 `json:"blocked_on"`
	BlockedOff float64 `json:"blocked_off"`
}

func (c *Counts) validate() error {
	if c == nil {
		return nil
	}
	return cmp.Or(
		within("on", c.On, 0, maxCount), within("off", c.Off, 0, maxCount),
		within("blocked_on", c.BlockedOn, 0, maxCount), within("blocked_off", c.BlockedOff, 0, maxCount),
	)
}

// Blocking is what the utility discloses about the devices that it keeps commands from. It holds until the
// next one, and isn't sent with minimal feedback.
//
// Its subject is gridloop.blocking.<fleet>.
type Blocking struct {
	Fleet string    `json:"-"`
	Time  time.Time `json:"time"`
	// Fraction is the share of the fleet that is blocked.
	Fraction float64 `json:"fraction"`
	// Direction is the sign of the commands that are blocked, or 0 for all.
	Direction int `json:"direction,omitempty"`
	// Detail counts the devices. It comes only with full feedback.
	Detail *BlockingDetail `json:"detail,omitempty"`
}

// BlockingDetail sums the state of every device.
type BlockingDetail struct {
	Counts
	// OnKW and OffKW are the summed ratings of the running and of the idle devices that commands reach.
	OnKW  float64 `json:"on_kw"`
	OffKW float64 `json:"off_kw"`
}

// Subject implements Message.
func (m Blocking) Subject() string { return root + "blocking." + m.Fleet }

// When implements Message.
func (m Blocking) When() time.Time { return m.Time }

// Validate implements Message.
func (m Blocking) Validate() error {
	return cmp.Or(
		ValidateID(m.Fleet), validTime("time", m.Time),
		within("fraction", m.Fraction, 0, 1), within("direction", float64(m.Direction), -1, 1), m.Detail.validate(),
	)
}

func (d *BlockingDetail) validate() error {
	if d == nil {
		return nil
	}
	return cmp.Or(d.Counts.validate(), within("on_kw", d.OnKW, 0, maxKW), within("off_kw", d.OffKW, 0, maxKW))
}
