package gateway

import (
	"errors"
	"fmt"
	"time"

	"github.com/gridloop/gridloop/device"
	"github.com/gridloop/gridloop/wire"
)

// Device is a real or simulated appliance that can be read. It is also a [Switch] or [Adjustable].
//
// A device that returns an error is left out until its next good reading, and the others go on.
// A [Runner] treats one that hangs in the same way.
type Device interface {
	// Read fills in r, which is zero, with the device's present state. It must not keep r.
	Read(now time.Time, r *Reading) error
}

// Switch is a device that is either on or off, such as an air conditioner.
type Switch interface {
	Device
	// Switch puts the device in a mode. The call is repeated for as long as the readings
	// show the other mode.
	Switch(now time.Time, m Mode) error
}

// Adjustable is a device whose power can be set, such as an inverter or a charger.
type Adjustable interface {
	Device
	// SetPower replaces the setpoint. It is called at least once a step, whether or not
	// the power has changed.
	SetPower(now time.Time, s Setpoint) error
}

// Reading is what a device knows of itself. Each kind of device leaves the others' fields zero.
type Reading struct {
	// PowerKW is the measured power, positive when consumed.
	PowerKW float64
	// Measured is when a charger that reports seldom measured PowerKW. Zero means now.
	Measured time.Time
	// On is whether a thermostat's device runs, and TempC is the temperature that it controls.
	On    bool
	TempC float64
	// StoredKWh is the energy in a battery.
	StoredKWh float64
	// Vehicle is the one at a charger, or nil if there is none.
	Vehicle *Vehicle
}

// Mode is what a [Switch] is asked to do.
type Mode struct {
	On bool
	// Commanded is true if a command asked for the mode, and false if the temperature did.
	Commanded bool
	// Until is when the device must go back to its own thermostat, if it has had no newer mode.
	// It is zero unless the [Thermostat] has a Renew.
	Until time.Time
}

// Setpoint is what an [Adjustable] is asked to do.
type Setpoint struct {
	// PowerKW is positive when consumed.
	PowerKW float64
	// Until is when the device must drop the setpoint by itself, if it has had no newer one:
	// a battery goes idle, and a charger to full power.
	Until time.Time
}

// setpointSteps is how many steps a setpoint lasts, or how many renewals a mode does, so that it
// outlives a lost renewal.
const setpointSteps = 3

// Site says which device a [Member] is and where.
type Site struct {
	// Name identifies the device in a [Fault].
	Name string
	// Place is needed in a fleet on a feeder.
	Place device.Place
	// Blocked keeps commands from the device, as a utility does that blocks it without telling
	// the aggregator. Its power and flexibility still count. It may change between steps.
	Blocked bool
	// Unreached makes the device miss commands altogether, as when its link is down or its owner
	// has opted out. A blocked battery or charger holds its power, whereas this one falls back once
	// its last command runs out. Its power and flexibility still count. It may change between steps.
	Unreached bool
	// WriteEvery is the least time between two changes that commands make to the device. Comfort,
	// energy limits and deadlines don't wait for it. Zero sets no limit.
	WriteEvery time.Duration
	// NeverWaits promises that the device's methods return at once. A [Runner] then calls them itself,
	// so that thousands of devices need no goroutines, and none is late because the machine is busy.
	NeverWaits bool

	row int // the index of its bus in the gateway's list
	// reading is the last one, which is usable only if answered is true.
	answered bool
	reading  Reading
}

// Member is a device together with the policy that it follows: a [*Thermostat], a [*Battery]
// or a [*Charger]. It may also be a [*Meter].
type Member interface {
	site() *Site
	validate() error
}

func (s *Site) site() *Site { return s }

// anyDevice can stand in for a device of any kind.
type anyDevice interface {
	Switch
	Adjustable
}

// wrapDevice replaces a member's Device by one that wrap puts in front of it, until restore is called.
func wrapDevice(m Member, wrap func(own Device) anyDevice) (restore func()) {
	switch m := m.(type) {
	case *Thermostat:
		return replace(&m.Device, Switch(wrap(m.Device)))
	case *Battery:
		return replace(&m.Device, Adjustable(wrap(m.Device)))
	case *Charger:
		return replace(&m.Device, Adjustable(wrap(m.Device)))
	case *Meter:
		return replace(&m.Device, Device(wrap(m.Device)))
	}
	return func() {} // Add refuses any other
}

func replace[D Device](field *D, next D) (restore func()) {
	own := *field
	*field = next
	return func() { *field = own }
}

// hears returns the commands that reach the device, of those that its gateway has accepted.
func (s *Site) hears(accepted []wire.Command) []wire.Command {
	if s.Unreached {
		return nil
	}
	return accepted
}

// Fault is a device's failure to give a usable reading, or to take a mode or a setpoint.
type Fault struct {
	// Name is that of the device's [Site].
	Name string
	Err  error
}

// Error implements error.
func (f Fault) Error() string { return fmt.Sprintf("device %q: %v", f.Name, f.Err) }

// Unwrap returns the cause.
func (f Fault) Unwrap() error { return f.Err }

var (
	errShadow    = errors.New("the gateway is in shadow mode")
	errNoDevice  = errors.New("its Device is nil")
	errNotFinite = errors.New("its reading has a value that is not a finite number")
)

// finite reports whether x is neither infinite nor NaN. A sum is finite only if its terms are.
func finite(x float64) bool { return x*0 == 0 }

func positive(x float64) bool { return x > 0 && finite(x) }
