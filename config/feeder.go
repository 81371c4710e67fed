package config

import (
	"cmp"
	"time"
)

// These stand in place of a feeder's file for the feeders that are built in.
const (
	// Example is balanced and radial.
	Example Path = "example"
	// ExampleUnbalanced has laterals of one and two phases, regulators and a switched capacitor.
	ExampleUnbalanced Path = "example-unbalanced"
)

// BuiltIn reports whether p stands for a built-in feeder, and not for a file.
func (p Path) BuiltIn() bool { return p == Example || p == ExampleUnbalanced }

// Coordination is how the utility keeps a feeder's fleets within its limits.
type Coordination string

// The ways of coordinating.
const (
	// Constraints sends the aggregator a constraint set for each step.
	Constraints Coordination = "constraints"
	// Gate blocks the aggregator's commands to some devices.
	Gate Coordination = "gate"
	// Both does both.
	Both Coordination = "both"
	// Unprotected only raises alerts.
	Unprotected Coordination = "none"
)

// Constrains reports whether there are constraint sets.
func (c Coordination) Constrains() bool { return c == Constraints || c == Both }

// Gates reports whether commands pass through the gate.
func (c Coordination) Gates() bool { return c == Gate || c == Both }

// The methods of computing a constraint set.
const (
	// OrderStatistic ranks each sample's own limit.
	OrderStatistic Method = "order"
	// Bisection is Theorem 1 of Jang, Ozay and Mathieu.
	Bisection Method = "bisection"
)

// Feeder is a distribution network that the utility watches.
type Feeder struct {
	// ID is its name in subjects and reports: up to 64 letters, digits, "_" or "-". Required.
	ID string `yaml:"id"`
	// File is the network's model, or [Example] or [ExampleUnbalanced] for a built-in one. Required.
	File Path `yaml:"file,omitempty"`
	// SourceVoltagePU is the voltage at the feeder's sources. Default: the file's.
	SourceVoltagePU float64 `yaml:"source_voltage_pu,omitempty"`
	// MinVoltagePU and MaxVoltagePU are the voltage limits. Default: 0.95, 1.05.
	MinVoltagePU float64 `yaml:"min_voltage_pu"`
	MaxVoltagePU float64 `yaml:"max_voltage_pu"`
	// MaxLoading is the limit on a line's current, as a share of its rating. Default: 1.
	MaxLoading float64 `yaml:"max_loading"`
	// MaxUnbalance is the limit on negative- over positive-sequence voltage, at each three-phase bus of an
	// unbalanced feeder. Default: 0.03.
	MaxUnbalance float64 `yaml:"max_unbalance,omitempty"`
	// StaleAfter is the silence after which this feeder's meters count as lost. Default: telemetry.stale_after.
	StaleAfter time.Duration `yaml:"stale_after,omitempty"`
	// AcceptFrozen takes readings even if none has changed for five minutes, as from coarse meters.
	AcceptFrozen bool `yaml:"accept_frozen,omitempty"`

	// Coordination is how the feeder is protected. With [Constraints] the utility sends the range of safe
	// commands, and with [Gate] it blocks unsafe ones. [Both] does both, and [Unprotected] only raises alerts.
	// Default: "constraints".
	Coordination Coordination `yaml:"coordination"`
	// Method is how that range is found from random samples of the load: [OrderStatistic] ranks each sample's own
	// limit, and [Bisection] searches as the paper does. Default: "order".
	Method Method `yaml:"method"`
	// Epsilon is the accepted probability of a violation in one step. Default: 0.05.
	Epsilon float64 `yaml:"epsilon"`
	// Beta is the accepted probability that the samples misjudge that risk. Default: 0.001.
	Beta float64 `yaml:"beta"`
	// Samples is how many the method [OrderStatistic] draws. It is raised if Epsilon and Beta need more. Default:
	// 1000.
	Samples int `yaml:"samples,omitempty"`
	// GateMarginPU is how far inside the voltage limits the gate starts to block, which leaves room for the load
	// to drift. Default: 0.002.
	GateMarginPU float64 `yaml:"gate_margin_pu"`
	// ModelError is the most that each of the file's impedances may be off by, as a share of the true one. Without
	// voltage meters, safety rests on it. Default: 0.2; 0 in a replay that simulates neither voltage meters nor a
	// different network.
	ModelError *float64 `yaml:"model_error,omitempty"`
	// Load is the uncontrolled load to expect in the next step, in shares of each bus's nominal load. Default:
	// learned.
	Load *LoadDistribution `yaml:"load,omitempty"`

	Alerts     Alerts           `yaml:"alerts"`
	Simulation FeederSimulation `yaml:"simulation"`
}

// LoadDistribution is the next step's uncontrolled load. Mean and Std are shares
// of each bus's nominal load.
type LoadDistribution struct {
	// Mean is its mean. Default: the newest reading.
	Mean *float64 `yaml:"mean,omitempty"`
	// Std and Correlation are its standard deviation, and the correlation between any two buses. Default: 0.
	Std         float64 `yaml:"std"`
	Correlation float64 `yaml:"correlation"`
}

// Alerts tunes the alerts that are raised at the feeder's limits.
type Alerts struct {
	// ClearMarginPU and ClearMarginLoading are how far inside its limit a voltage or a loading must be for the
	// alert to clear. Default: 0.005, 0.05.
	ClearMarginPU      float64 `yaml:"clear_margin_pu"`
	ClearMarginLoading float64 `yaml:"clear_margin_loading"`
	// Dwell is how long a condition must last to raise or clear an alert. Default: 10s.
	Dwell time.Duration `yaml:"dwell"`
}

// FeederSimulation is the feeder's simulated load and meters. Loads are shares of each bus's nominal load, and
// the devices are spread over the buses in proportion to it.
type FeederSimulation struct {
	// File is the true network, if the utility's model is wrong. It must have the same buses. Default: the
	// feeder's.
	File Path `yaml:"file,omitempty"`
	// Load is the mean uncontrolled load. Default: what the fleets' baselines leave, and at least 0.2.
	Load *float64 `yaml:"load,omitempty"`
	// Shape lists points of a curve that multiplies Load over time.
	Shape []LoadPoint `yaml:"shape,omitempty"`
	// Meters gives each bus its recorded load instead. With no fleets, a replay lists the violations in this file.
	Meters ReadingsFile `yaml:"meters,omitempty"`
	// LoadFile gives the whole feeder one recorded load instead.
	LoadFile ReadingsFile `yaml:"load_file,omitempty"`
	// Std and Correlation are the standard deviation of each bus's random load, and its correlation with any
	// other's. Default: 0.075, 0.2.
	Std         float64 `yaml:"std"`
	Correlation float64 `yaml:"correlation"`
	// Memory is the time constant of that random load. With "0s" it is drawn anew each step. Default: 10m.
	Memory time.Duration `yaml:"memory"`
	// Limits is a range that the load is clipped to.
	Limits Range `yaml:"limits,omitempty"`
	// MeterVoltage is whether the meters report voltage as well as power. Default: "true".
	MeterVoltage bool `yaml:"meter_voltage"`
	// VoltageMeters is the share of the buses whose meters report voltage. The seed chooses them. Default: 1.
	VoltageMeters *float64 `yaml:"voltage_meters,omitempty"`
	// HidePositions keeps regulators and capacitors from reporting their positions.
	HidePositions bool `yaml:"hide_positions,omitempty"`
	// MeterNoiseKW and MeterNoisePU are the standard deviations of each meter's errors. Default: 0.
	MeterNoiseKW float64 `yaml:"meter_noise_kw,omitempty"`
	MeterNoisePU float64 `yaml:"meter_noise_pu,omitempty"`
	// Telemetry is the link from the meters.
	Telemetry Link `yaml:"telemetry,omitempty"`
}

// VoltageMeterShare returns the share of the buses whose voltage is reported.
func (s FeederSimulation) VoltageMeterShare() float64 {
	switch {
	case !s.MeterVoltage:
		return 0
	case s.VoltageMeters == nil:
		return 1
	}
	return *s.VoltageMeters
}

// LoadPoint is a factor on the load at a time after the first signal sample.
type LoadPoint struct {
	// At and Factor are a time after the first signal sample, and the factor on the load then.
	At     time.Duration `yaml:"at"`
	Factor float64       `yaml:"factor"`
}

// NewFeeder returns a feeder with every default.
func NewFeeder(id string, file Path) Feeder {
	f := Feeder{ID: id, File: file}
	f.setDefaults()
	return f
}

func (f *Feeder) setDefaults() {
	f.MinVoltagePU, f.MaxVoltagePU, f.MaxLoading = 0.95, 1.05, 1
	f.Coordination, f.Method, f.Epsilon, f.Beta = Constraints, OrderStatistic, 0.05, 0.001
	f.GateMarginPU = 0.002
	f.Alerts = Alerts{ClearMarginPU: 0.005, ClearMarginLoading: 0.05, Dwell: 10 * time.Second}
	f.Simulation = FeederSimulation{Std: 0.075, Correlation: 0.2, Memory: 10 * time.Minute, MeterVoltage: true}
}

// ModelErrorOrDefault returns the stated error of the feeder's impedances.
func (f Feeder) ModelErrorOrDefault() float64 {
	if f.ModelError == nil {
		return 0.2
	}
	return *f.ModelError
}

// MaxUnbalanceOrDefault returns the limit on voltage unbalance.
func (f Feeder) MaxUnbalanceOrDefault() float64 { return cmp.Or(f.MaxUnbalance, 0.03) }

// FleetsOn returns the fleets that follow the regulation signal on a feeder.
func (c Config) FleetsOn(feeder string) []Fleet {
	var fleets []Fleet
	for _, f := range c.Fleets {
		if f.Feeder == feeder && f.Regulates() {
			fleets = append(fleets, f)
		}
	}
	return fleets
}

// CoordinationOf returns how a fleet's feeder is protected from it. Frequency reserve acts
// without messages, so the utility sees it only as uncontrolled load.
func (c Config) CoordinationOf(fleet Fleet) Coordination {
	for _, f := range c.Feeders {
		if f.ID == fleet.Feeder && fleet.Regulates() {
			return f.Coordination
		}
	}
	return Unprotected
}

func (f Feeder) validate(v *validator) {
	v.id("id", f.ID)
	if f.SourceVoltagePU != 0 {
		v.within("source_voltage_pu", f.SourceVoltagePU, 0.8, 1.2)
	}
	v.within("min_voltage_pu", f.MinVoltagePU, 0.5, 1.5)
	v.within("max_voltage_pu", f.MaxVoltagePU, 0.5, 1.5)
	v.check(f.MinVoltagePU < f.MaxVoltagePU, "max_voltage_pu", "must be above min_voltage_pu")
	v.within("max_loading", f.MaxLoading, 0.1, 100)
	v.within("max_unbalance", f.MaxUnbalanceOrDefault(), 0.001, 0.3)
	v.check(f.StaleAfter >= 0, "stale_after", "must be positive")
	oneOf(v, "coordination", f.Coordination, Constraints, Gate, Both, Unprotected)
	oneOf(v, "method", f.Method, OrderStatistic, Bisection)
	v.within("epsilon", f.Epsilon, 0.001, 0.5)
	v.check(f.Method != Bisection || f.Epsilon >= 0.01, "epsilon", "must be at least 0.01 for bisection, whose samples grow with 1/ε²")
	v.within("beta", f.Beta, 1e-9, 0.5)
	v.check(f.Samples >= 0 && f.Samples <= 1_000_000, "samples", "must be from 1 to 1,000,000")
	v.within("gate_margin_pu", f.GateMarginPU, 0, (f.MaxVoltagePU-f.MinVoltagePU)/2)
	v.within("model_error", f.ModelErrorOrDefault(), 0, 0.6)
	if l := f.Load; l != nil {
		if l.Mean != nil {
			v.within("load.mean", *l.Mean, -10, 10)
		}
		v.within("load.std", l.Std, 0, 10)
		v.within("load.correlation", l.Correlation, 0, 1)
	}
	v.within("alerts.clear_margin_pu", f.Alerts.ClearMarginPU, 0, (f.MaxVoltagePU-f.MinVoltagePU)/2)
	v.within("alerts.clear_margin_loading", f.Alerts.ClearMarginLoading, 0, f.MaxLoading/2)
	v.check(f.Alerts.Dwell >= 0, "alerts.dwell", "must not be negative")
	f.Simulation.validate(v.in("simulation"))
}

func (s FeederSimulation) validate(v *validator) {
	if s.Load != nil {
		v.within("load", *s.Load, -10, 10)
	}
	for i, p := range s.Shape {
		v := v.item("shape", i)
		v.check(i == 0 || p.At > s.Shape[i-1].At, "at", "must be later than the point before")
		v.within("factor", p.Factor, -10, 10)
	}
	s.Meters.validate(v, "meters")
	s.LoadFile.validateLoad(v)
	v.check(s.Meters.File == "" || s.LoadFile.File == "", "load_file", "can't be set together with meters")
	v.within("std", s.Std, 0, 1)
	v.within("correlation", s.Correlation, 0, 1)
	v.check(s.Memory >= 0, "memory", "must not be negative")
	v.span("limits", s.Limits, -100, 100)
	if s.VoltageMeters != nil {
		v.within("voltage_meters", *s.VoltageMeters, 0, 1)
		v.check(s.MeterVoltage || *s.VoltageMeters == 0, "voltage_meters", "can't be above 0 with meter_voltage: false")
	}
	v.within("meter_noise_kw", s.MeterNoiseKW, 0, 1e4)
	v.within("meter_noise_pu", s.MeterNoisePU, 0, 0.05)
	s.Telemetry.validate(v.in("telemetry"))
}
