package wire

import (
	"cmp"
	"encoding/json"
	"errors"
	"time"
)

// Meter is a batch of readings from any of a feeder's buses, in columns. It needs [Meter.PKW], VoltagePU or both.
//
// Its subject is gridloop.meter.<feeder>.
type Meter struct {
	Feeder string    `json:"-"`
	Time   time.Time `json:"time"`
	// Bus names each row's bus, as the feeder's file does. A whole number will do.
	Bus Names `json:"bus"`
	// Phase says which phases of its bus the row measures, such as "1", "b" or "1.2". Without one, it is the whole
	// bus.
	Phase Phases `json:"phase,omitempty"`
	// PKW is all the power that the bus consumes, the fleets' devices included.
	PKW Column `json:"p_kw,omitempty"`
	// QKVAr is its reactive power. Without it, a bus keeps the power factor that the feeder's file gives it.
	QKVAr Column `json:"q_kvar,omitempty"`
	// VoltagePU is its voltage.
	VoltagePU Column `json:"voltage_pu,omitempty"`
	// Volts takes the place of VoltagePU in a batch from [Salvage] whose voltages are too high to be
	// per unit. Only a reader that knows the buses' nominal voltages can use it. It is never encoded.
	Volts Column `json:"-"`
}

var errReactiveAlone = errors.New("q_kvar needs p_kw")

// Subject implements Message.
func (m Meter) Subject() string { return root + "meter." + m.Feeder }

// When implements Message.
func (m Meter) When() time.Time { return m.Time }

// Validate implements Message.
func (m Meter) Validate() error {
	n := len(m.Bus)
	err := cmp.Or(
		ValidateID(m.Feeder), validTime("time", m.Time), validNames("bus", m.Bus), m.Phase.validate("phase", n),
		m.PKW.optional("p_kw", n, -maxKW, maxKW), m.QKVAr.optional("q_kvar", n, -maxKW, maxKW),
		m.VoltagePU.optional("voltage_pu", n, 0, maxVoltagePU), m.Volts.optional("voltage_pu", n, 0, maxVolts),
	)
	switch {
	case err != nil:
		return err
	case len(m.PKW) == 0 && len(m.QKVAr) > 0:
		return errReactiveAlone
	case len(m.PKW) == 0 && len(m.VoltagePU) == 0 && len(m.Volts) == 0:
		return errors.New("p_kw and voltage_pu are both missing")
	}
	return nil
}

// FeederStatus is the state of a feeder after a round of readings. It stays with the utility. What isn't known
// is left out, even the voltages.
//
// Its subject is gridloop.feeder.<feeder>.
type FeederStatus struct {
	Feeder string    `json:"-"`
	Time   time.Time `json:"time"`
	// Withheld says why the utility issues no constraint set and passes no command, if its meters are the cause.
	Withheld string `json:"withheld,omitempty"`
	// LoadKW is the sum over the buses, if their power readings are fresh.
	LoadKW *float64 `json:"load_kw,omitempty"`
	// MinVoltagePU and MinBus are the lowest voltage, and its bus.
	//
	// The voltages and their buses mean nothing unless [FeederStatus.HasVoltage].
	MinVoltagePU float64 `json:"min_voltage_pu"`
	MinBus       string  `json:"min_bus"`
	// MaxVoltagePU and MaxBus are the highest voltage, and its bus.
	MaxVoltagePU float64 `json:"max_voltage_pu"`
	MaxBus       string  `json:"max_bus"`
	// MinPhase and MaxPhase are the phases of those voltages, on a three-phase feeder.
	MinPhase string `json:"min_phase,omitempty"`
	MaxPhase string `json:"max_phase,omitempty"`
	// Unbalance and UnbalanceBus are the highest ratio of negative- to positive-sequence voltage, and its bus.
	// They need a three-phase feeder and fresh power readings.
	Unbalance    float64 `json:"unbalance,omitempty"`
	UnbalanceBus string  `json:"unbalance_bus,omitempty"`
	// Loading and Line are the highest flow as a share of its line's rating, and that line, if any line has a
	// rating.
	Loading float64 `json:"loading,omitempty"`
	Line    string  `json:"line,omitempty"`
	// ModelError says how far the computed voltages can be trusted, if there was a power flow.
	ModelError *ModelError `json:"model_error,omitempty"`
}

// HasVoltage reports whether any voltage is known. A status without one is sent only
// to give Withheld.
func (m FeederStatus) HasVoltage() bool { return m.MinBus != "" }

// MarshalJSON implements json.Marshaler. It leaves out unknown voltages, which as 0
// would read as an outage.
func (m FeederStatus) MarshalJSON() ([]byte, error) {
	type fields FeederStatus
	if m.HasVoltage() {
		return json.Marshal(fields(m))
	}
	return json.Marshal(struct {
		Time     time.Time `json:"time"`
		Withheld string    `json:"withheld,omitempty"`
		LoadKW   *float64  `json:"load_kw,omitempty"`
	}{m.Time, m.Withheld, m.LoadKW})
}

// Subject implements Message.
func (m FeederStatus) Subject() string { return root + "feeder." + m.Feeder }

// When implements Message.
func (m FeederStatus) When() time.Time { return m.Time }

// Validate implements Message.
func (m FeederStatus) Validate() error {
	return cmp.Or(
		ValidateID(m.Feeder), validTime("time", m.Time),
		within("min_voltage_pu", m.MinVoltagePU, 0, maxVoltagePU), within("max_voltage_pu", m.MaxVoltagePU, 0, maxVoltagePU),
	)
}
