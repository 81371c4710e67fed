package wire

import (
	"cmp"
	"encoding/json"
	"errors"
	"time"
)

// Meter is a batch of readings from a feeder's buses, in columns, on
// gridloop.meter.<feeder>. It may cover any of the buses. Either the power or the
// voltage may be left out.
type Meter struct {
	Feeder string    `json:"-"`
	Time   time.Time `json:"time"`
	Bus    Names     `json:"bus"`
	// Phase says which phases of its bus each row measures.
	Phase Phases `json:"phase,omitempty"`
	// PKW and QKVAr are all that a bus consumes, the fleets' devices included.
	// Without QKVAr, a bus keeps the power factor that the feeder's file gives it.
	PKW       Column `json:"p_kw,omitempty"`
	QKVAr     Column `json:"q_kvar,omitempty"`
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

// FeederStatus is the state of a feeder after a round of readings, on
// gridloop.feeder.<feeder>. It stays with the utility.
type FeederStatus struct {
	Feeder string    `json:"-"`
	Time   time.Time `json:"time"`
	// Withheld says why the utility issues no constraint set and passes no request,
	// if its meters are the cause.
	Withheld string `json:"withheld,omitempty"`
	// LoadKW is the sum over the buses, and nil without fresh power readings.
	LoadKW *float64 `json:"load_kw,omitempty"`
	// The voltages and their buses are absent unless HasVoltage.
	MinVoltagePU float64 `json:"min_voltage_pu"`
	MinBus       string  `json:"min_bus"`
	MaxVoltagePU float64 `json:"max_voltage_pu"`
	MaxBus       string  `json:"max_bus"`
	// MinPhase and MaxPhase are the phases of those voltages, on a three-phase feeder.
	MinPhase string `json:"min_phase,omitempty"`
	MaxPhase string `json:"max_phase,omitempty"`
	// Unbalance is the highest ratio of negative- to positive-sequence voltage, and UnbalanceBus its
	// bus. They are absent on a balanced feeder, and without fresh power readings.
	Unbalance    float64 `json:"unbalance,omitempty"`
	UnbalanceBus string  `json:"unbalance_bus,omitempty"`
	// Loading is the highest flow as a share of its line's rating, and Line that
	// line. They are absent if no line has a rating.
	Loading float64 `json:"loading,omitempty"`
	Line    string  `json:"line,omitempty"`
	// ModelError is nil without a power flow.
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
