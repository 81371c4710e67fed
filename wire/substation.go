package wire

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"time"
)

// The bounds of a temperature inside a house or an appliance.
const (
	minIndoorC = -60
	maxIndoorC = 120
)

// The bounds of a device's description.
const (
	minRatedKW = 0.001
	minBandC   = 0.01
	maxRoom    = 1e4 // of its resistance and its capacitance
	maxCOP     = 20
)

// SubstationPower is a substation's total load. A fleet under priority control sends one each step.
//
// Its subject is gridloop.substation.<substation>.power.
type SubstationPower struct {
	Substation string    `json:"-"`
	Time       time.Time `json:"time"`
	// PowerKW is the whole load, the fleet's devices included.
	PowerKW float64 `json:"power_kw"`
	// ForecastKW is a forecast of its uncontrolled part. Without it, gridloop forecasts that from the substation's
	// history.
	ForecastKW *float64 `json:"forecast_kw,omitempty"`
}

// Subject implements Message.
func (m SubstationPower) Subject() string { return root + "substation." + m.Substation + ".power" }

// When implements Message.
func (m SubstationPower) When() time.Time { return m.Time }

// Validate implements Message.
func (m SubstationPower) Validate() error {
	return cmp.Or(
		ValidateID(m.Substation), validTime("time", m.Time),
		validKW("power_kw", m.PowerKW), validKW("forecast_kw", *cmp.Or(m.ForecastKW, new(0.0))),
	)
}

// DeviceStates is a packet from the smart meters of any of a substation's devices. Send one about every 15
// minutes for priority control, and every reserve.sample for a reserve.
//
// Its subject is gridloop.substation.<substation>.states.
type DeviceStates struct {
	Substation string `json:"-"`
	// Time is that of the newest sample.
	Time time.Time `json:"time"`
	// Device names the devices.
	Device []string `json:"device"`
	// TempC is the room temperatures: the first device's samples, oldest first, then the next device's, and as
	// many for each.
	TempC Column `json:"temp_c"`
	// On is 1 if the device ran just before the sample and otherwise 0, in the same order.
	On Column `json:"on"`
	// StepS is the seconds between samples, needed if each device has several.
	StepS float64 `json:"step_s,omitempty"`
	// LowC, HighC and RatedKW are each device's dead band and rating. They are needed for a device that no
	// inventory lists, and replace the inventory's.
	LowC    Column `json:"low_c,omitempty"`
	HighC   Column `json:"high_c,omitempty"`
	RatedKW Column `json:"rated_kw,omitempty"`
	// MissedSettings names those of the devices that didn't take the newest triggers, being offline or opted out.
	// A reserve counts on every device that isn't named.
	MissedSettings []string `json:"missed_settings,omitempty"`
}

// Samples returns the number of samples of each device.
func (m DeviceStates) Samples() int { return len(m.TempC) / max(len(m.Device), 1) }

// Subject implements Message.
func (m DeviceStates) Subject() string { return root + "substation." + m.Substation + ".states" }

// When implements Message.
func (m DeviceStates) When() time.Time { return m.Time }

// Validate implements Message.
func (m DeviceStates) Validate() error {
	n := len(m.Device)
	cells := n * max(m.Samples(), 1)
	err := cmp.Or(
		ValidateID(m.Substation), validTime("time", m.Time), validNames("device", m.Device),
		m.TempC.required("temp_c", cells, minIndoorC, maxIndoorC), m.On.required("on", cells, 0, 1),
		within("step_s", m.StepS, 0, 3600), m.RatedKW.optional("rated_kw", n, minRatedKW, maxKW),
	)
	switch {
	case err != nil:
		return err
	case m.Samples() > 1 && m.StepS == 0:
		return errors.New("step_s is missing, and each device has several samples")
	case len(m.LowC)+len(m.HighC) > 0:
		err = validBands(m.LowC, m.HighC, n)
	}
	for i, on := range m.On {
		if fault := wholeState(i, on); fault != nil {
			return fault
		}
	}
	return err
}

func wholeState(i int, on float64) error {
	if on != math.Trunc(on) {
		return fmt.Errorf("on[%d] is %g, not 0 or 1", i, on)
	}
	return nil
}

func validBands(low, high Column, n int) error {
	if err := cmp.Or(low.required("low_c", n, minIndoorC, maxIndoorC), high.required("high_c", n, minIndoorC, maxIndoorC)); err != nil {
		return err
	}
	for i := range n {
		if high[i]-low[i] < minBandC {
			return fmt.Errorf("high_c[%d] is not above low_c[%d]", i, i)
		}
	}
	return nil
}

// Inventory enrols devices at a substation, in columns, or withdraws them.
//
// Its subject is gridloop.substation.<substation>.inventory.
type Inventory struct {
	Substation string    `json:"-"`
	Time       time.Time `json:"time"`
	// Replace withdraws every device that isn't listed.
	Replace bool `json:"replace,omitempty"`
	// Leave names devices to withdraw.
	Leave []string `json:"leave,omitempty"`

	// Device names the devices to enrol.
	Device []string `json:"device,omitempty"`
	// RatedKW, LowC and HighC are each one's rating and dead band. They are needed with Device.
	RatedKW Column `json:"rated_kw,omitempty"`
	LowC    Column `json:"low_c,omitempty"`
	HighC   Column `json:"high_c,omitempty"`
	// ResistanceCPerKW, CapacitanceKWhPerC and COP are the room's thermal model. They go together. Without them, or
	// with 0, it is fitted from the device's packets.
	ResistanceCPerKW   Column `json:"resistance_c_per_kw,omitempty"`
	CapacitanceKWhPerC Column `json:"capacitance_kwh_per_c,omitempty"`
	COP                Column `json:"cop,omitempty"`
	// Bus and Phase are the device's place. Behind a gate, they tell which devices a command didn't reach.
	Bus   Names  `json:"bus,omitempty"`
	Phase Phases `json:"phase,omitempty"`
}

// Subject implements Message.
func (m Inventory) Subject() string { return root + "substation." + m.Substation + ".inventory" }

// When implements Message.
func (m Inventory) When() time.Time { return m.Time }

// Validate implements Message.
func (m Inventory) Validate() error {
	n, rooms := len(m.Device), len(m.ResistanceCPerKW)
	err := cmp.Or(
		ValidateID(m.Substation), validTime("time", m.Time),
		m.RatedKW.required("rated_kw", n, minRatedKW, maxKW), validBands(m.LowC, m.HighC, n),
		m.ResistanceCPerKW.optional("resistance_c_per_kw", n, 0, maxRoom),
		m.CapacitanceKWhPerC.required("capacitance_kwh_per_c", rooms, 0, maxRoom), m.COP.required("cop", rooms, 0, maxCOP),
	)
	if n > 0 || len(m.Leave) == 0 && !m.Replace {
		err = cmp.Or(validNames("device", m.Device), err)
	}
	if len(m.Bus) > 0 && len(m.Bus) != n {
		err = cmp.Or(err, fmt.Errorf("bus has %d values for %d rows", len(m.Bus), n))
	}
	return cmp.Or(err, m.Phase.validate("phase", n))
}

// Estimate is the estimated state of a substation's devices, after each reading of its load.
//
// Its subject is gridloop.estimate.<substation>.
type Estimate struct {
	Substation string    `json:"-"`
	Time       time.Time `json:"time"`
	// PowerKW is the devices' power, by the estimate of which are running.
	PowerKW float64 `json:"power_kw"`
	// MeasuredKW and UncontrolledKW are the two parts into which the reading is split: the devices' power, and the
	// rest.
	MeasuredKW     float64 `json:"measured_kw"`
	UncontrolledKW float64 `json:"uncontrolled_kw"`
	// BaselineKW is the devices' mean power when left alone.
	BaselineKW float64 `json:"baseline_kw"`
	// Unmodelled counts the known devices that have no estimate yet.
	Unmodelled int `json:"unmodelled,omitempty"`
	// PacketAgeS is the seconds since the newest packet's last sample.
	PacketAgeS float64 `json:"packet_age_s"`

	// Device, RatedKW and TempC are columns of the estimated devices' names, ratings and room temperatures.
	Device  []string `json:"device"`
	RatedKW Column   `json:"rated_kw"`
	TempC   Column   `json:"temp_c"`
	// On is the probability that each is running.
	On Column `json:"on"`
	// IfOn and IfOff describe each device in case it is running, and in case it is idle.
	IfOn  Guesses `json:"if_on"`
	IfOff Guesses `json:"if_off"`
}

// Guesses is what a controller needs to foresee each device's response, in columns.
type Guesses struct {
	// Need is the device's place in the dead band, from 0 where its thermostat stops it to 1 where it starts it.
	Need Column `json:"need"`
	// Spread is the standard deviation of that.
	Spread Column `json:"spread"`
	// Free is the probability that the device would obey a command.
	Free Column `json:"free"`
}

func (g Guesses) validate(n int) error {
	const far = 1e5 // dead bands from the setpoint
	return cmp.Or(g.Need.required("need", n, -far, far), g.Spread.required("spread", n, 0, far), g.Free.required("free", n, 0, 1))
}

// Subject implements Message.
func (m Estimate) Subject() string { return root + "estimate." + m.Substation }

// When implements Message.
func (m Estimate) When() time.Time { return m.Time }

// Validate implements Message.
func (m Estimate) Validate() error {
	n := len(m.Device)
	return cmp.Or(
		ValidateID(m.Substation), validTime("time", m.Time),
		validKW("power_kw", m.PowerKW), validKW("measured_kw", m.MeasuredKW), within("baseline_kw", m.BaselineKW, 0, maxKW),
		m.RatedKW.required("rated_kw", n, 0, maxKW), m.TempC.required("temp_c", n, -maxKW, maxKW), m.On.required("on", n, 0, 1),
		m.IfOn.validate(n), m.IfOff.validate(n),
	)
}
