package wire

import (
	"cmp"
	"errors"
	"fmt"
	"time"
)

// Flexibility tells the utility what a command could do at each bus, in columns. A fleet on a feeder sends one
// each step, with the columns for thermostats, for batteries, or both. It holds only sums, and no
// temperatures.
//
// Its subject is gridloop.flexibility.<fleet>.
type Flexibility struct {
	Fleet string    `json:"-"`
	Time  time.Time `json:"time"`
	// Bus names each row's bus.
	Bus Names `json:"bus"`
	// Phase says which phases of that bus the row's devices are on.
	Phase Phases `json:"phase,omitempty"`
	// Devices and PowerKW are the number of the fleet's devices there, and their power.
	Devices Column `json:"devices"`
	PowerKW Column `json:"power_kw"`

	// On and Off are the numbers of thermostats that a command could stop, and could start.
	On  Column `json:"on,omitempty"`
	Off Column `json:"off,omitempty"`
	// OnKW and OffKW are their summed ratings. Each goes with its count.
	OnKW  Column `json:"on_kw,omitempty"`
	OffKW Column `json:"off_kw,omitempty"`
	// StartingKW and StoppingKW are the summed ratings of those expected to switch by themselves in the next step.
	StartingKW Column `json:"starting_kw,omitempty"`
	StoppingKW Column `json:"stopping_kw,omitempty"`
	// KVArPerKW is the thermostats' reactive power for each kW. Batteries have none.
	KVArPerKW float64 `json:"kvar_per_kw"`

	// BatteryKW is the batteries' part of PowerKW.
	BatteryKW Column `json:"battery_kw,omitempty"`
	// BatteryMinKW, BatteryHoldKW and BatteryMaxKW are what that would be after a command of -1, 0 and 1. The four
	// battery columns go together.
	BatteryMinKW  Column `json:"battery_min_kw,omitempty"`
	BatteryHoldKW Column `json:"battery_hold_kw,omitempty"`
	BatteryMaxKW  Column `json:"battery_max_kw,omitempty"`

	// Unread names the buses whose rows [Salvage] has set aside. Their devices are still there.
	Unread []string `json:"-"`
}

// Subject implements Message.
func (m Flexibility) Subject() string { return root + "flexibility." + m.Fleet }

// When implements Message.
func (m Flexibility) When() time.Time { return m.Time }

// Validate implements Message.
func (m Flexibility) Validate() error {
	n := len(m.Bus)
	err := cmp.Or(
		ValidateID(m.Fleet), validTime("time", m.Time), validNames("bus", m.Bus), m.Phase.validate("phase", n),
		m.Devices.required("devices", n, 0, maxCount), m.PowerKW.required("power_kw", n, -maxKW, maxKW),
		m.On.optional("on", n, 0, maxCount), m.Off.optional("off", n, 0, maxCount),
		m.OnKW.optional("on_kw", n, 0, maxKW), m.OffKW.optional("off_kw", n, 0, maxKW),
		m.StartingKW.optional("starting_kw", n, 0, maxKW), m.StoppingKW.optional("stopping_kw", n, 0, maxKW),
		within("kvar_per_kw", m.KVArPerKW, -10, 10),
		m.BatteryKW.optional("battery_kw", n, -maxKW, maxKW), m.BatteryMinKW.optional("battery_min_kw", n, -maxKW, maxKW),
		m.BatteryHoldKW.optional("battery_hold_kw", n, -maxKW, maxKW), m.BatteryMaxKW.optional("battery_max_kw", n, -maxKW, maxKW),
	)
	// A lone column would be read as devices without power, or the reverse.
	switch batteries := len(m.BatteryKW); {
	case err != nil:
		return err
	case len(m.On) != len(m.OnKW) || len(m.Off) != len(m.OffKW):
		return errors.New("on and on_kw go together, as do off and off_kw")
	case len(m.BatteryMinKW) != batteries || len(m.BatteryHoldKW) != batteries || len(m.BatteryMaxKW) != batteries:
		return errors.New("the four battery columns go together")
	case len(m.On)+len(m.Off)+batteries == 0:
		return errors.New("there is neither a thermostat nor a battery column")
	}
	return nil
}

// Bounds is a range of commands.
type Bounds struct {
	// Min and Max are the lowest and the highest command allowed.
	Min float64 `json:"u_min"`
	Max float64 `json:"u_max"`
	// Safe is false if no command is safe. Min and Max are then both the least harmful one.
	Safe bool `json:"safe"`
}

// Clamp returns the command within the bounds that is nearest to u.
func (b Bounds) Clamp(u float64) float64 { return min(max(u, b.Min), b.Max) }

func (b *Bounds) validate() error {
	if b == nil {
		return nil
	}
	return cmp.Or(within("u_min", b.Min, -1, 1), within("u_max", b.Max, b.Min, 1))
}

// Constraint is a constraint set: the range of commands that the utility has computed to be safe. It discloses
// nothing else about the network.
//
// Its subject is gridloop.constraint.<feeder>.
type Constraint struct {
	Feeder string `json:"-"`
	// Time is that of the flexibility messages that it was computed from.
	Time time.Time `json:"time"`
	// Expires is when it becomes void.
	Expires time.Time `json:"expires"`
	Bounds
	// Fleets names the fleets that may each send one command within it.
	Fleets []string `json:"fleets"`
	// Ranges gives each fleet a range of its own, on a three-phase feeder with several fleets. The range above
	// then holds the commands that are in all of them, and isn't safe if there are none.
	Ranges []Range `json:"ranges,omitempty"`
}

// Range is one fleet's part of a [Constraint].
type Range struct {
	// Fleet is the fleet's ID.
	Fleet string `json:"fleet"`
	Bounds
}

// For returns the bounds on a fleet's command.
func (m Constraint) For(fleet string) Bounds {
	for _, r := range m.Ranges {
		if r.Fleet == fleet {
			return r.Bounds
		}
	}
	return m.Bounds
}

// Subject implements Message.
func (m Constraint) Subject() string { return root + "constraint." + m.Feeder }

// When implements Message.
func (m Constraint) When() time.Time { return m.Time }

// Validate implements Message.
func (m Constraint) Validate() error {
	for i, r := range m.Ranges {
		if err := r.validate(); err != nil {
			return fmt.Errorf("ranges[%d]: %w", i, err)
		}
	}
	return cmp.Or(ValidateID(m.Feeder), validTime("time", m.Time), validTime("expires", m.Expires), m.validate())
}

// Request is a command on its way to the utility's gate, which then publishes it to the devices. It
// has the fields of a command.
//
// Its subject is gridloop.request.<fleet>.
type Request struct{ Command }

// Subject implements Message.
func (m Request) Subject() string { return root + "request." + m.Fleet }
