package config

import (
	"cmp"
	"slices"
	"time"

	"github.com/gridloop/gridloop/wire"
)

// Simulation is the simulated world. No controller reads it.
type Simulation struct {
	// World is [IdealWorld], as in the papers, or [FieldWorld], whose houses and links are unlike the controller's
	// model. Default: "ideal".
	World World `yaml:"world,omitempty"`
	// Effects limits the field world to some of its effects, such as "[sun, delay]". Default: all.
	Effects Effects `yaml:"effects,omitempty"`
	// OutdoorC is the mean outdoor temperature, for all fleets. Default: 32; 5 if every thermostat fleet heats.
	OutdoorC *float64 `yaml:"outdoor_c,omitempty"`
	// SwingC is the amplitude of a daily wave around it, warmest at 15:00 in the signal's zone. Default: 0; 6 in
	// the field world, unless OutdoorC is set.
	SwingC  float64     `yaml:"swing_c,omitempty"`
	Weather WeatherFile `yaml:"weather,omitempty"`
}

// WeatherFile is a recorded outdoor temperature, in place of outdoor_c and swing_c.
type WeatherFile struct {
	// File is a table of temperatures.
	File Path `yaml:"file,omitempty"`
	// Station and Column choose the station and the column, if the file has several.
	Station string `yaml:"station,omitempty"`
	Column  string `yaml:"column,omitempty"`
	// Unit is "C", "F" or "K", unless the heading says which.
	Unit string `yaml:"unit,omitempty"`
	// Zone is the time zone of times that carry none. Default: the one that the file names, or else
	// "America/New_York".
	Zone string `yaml:"zone,omitempty"`
	// DateOrder is "dmy" or "mdy", for ambiguous dates.
	DateOrder string `yaml:"date_order,omitempty"`
	// Mapping gives the columns' roles. Default: guessed.
	Mapping Mapping `yaml:"mapping,omitempty"`
	// Day is the date in the file that stands for the replay's first day. Default: the same date.
	Day string `yaml:"day,omitempty"`
}

// FleetSimulation is the fleet's simulated devices, which no controller sees. Each draws its values uniformly
// from the ranges. If the fleet has a rated_kw, the houses are resized to match it.
//
// The defaults are the air conditioners of Ross, Ozay and Mathieu, and the batteries of Jang, Ozay and
// Mathieu.
type FleetSimulation struct {
	// DeadBandC is the width of a thermostat's comfort band. Default: [0.25, 1].
	DeadBandC Range `yaml:"dead_band_c"`
	// ResistanceCPerKW and CapacitanceKWhPerC are a room's thermal resistance and capacitance. Default: [1.2,
	// 2.5], [1.5, 2.5].
	ResistanceCPerKW   Range `yaml:"resistance_c_per_kw"`
	CapacitanceKWhPerC Range `yaml:"capacitance_kwh_per_c"`
	// ThermalKW is the heat that a running device moves. Default: [10, 18].
	ThermalKW Range `yaml:"thermal_kw"`
	// COP is the heat moved for each kW of electricity. Default: 2.5.
	COP Range `yaml:"cop"`
	// ElectricKW is the electrical rating, to size the devices by in place of ThermalKW.
	ElectricKW Range `yaml:"electric_kw,omitempty"`
	// HeatLag is the time constant between a device and its room, as of a radiator. Default: 0s.
	HeatLag time.Duration `yaml:"heat_lag,omitempty"`
	// PowerFactor is the lagging power factor of the thermostats' loads. Batteries draw no reactive power.
	// Default: 0.97.
	PowerFactor float64 `yaml:"power_factor"`
	// Phases spreads the devices evenly over these phases of an unbalanced feeder, such as "[a]", "[b, c]", "[ab]"
	// or "[abc]". At a centre-tapped service a device is across both legs, and counts for the phase that feeds the
	// transformer. Default: as each bus's loads.
	Phases []string `yaml:"phases,omitempty"`
	// BatteryKW and BatteryKWh are a battery's rating and capacity. Default: [2.5, 3.5], [6, 8].
	BatteryKW  Range `yaml:"battery_kw"`
	BatteryKWh Range `yaml:"battery_kwh"`
	// BatteryEfficiency is its efficiency each way. Default: [0.85, 0.95].
	BatteryEfficiency Range `yaml:"battery_efficiency"`
	// Lockout is the time after a switch in which a compressor ignores commands. Default: 3m.
	Lockout time.Duration `yaml:"lockout"`
	// NoiseC is the standard deviation of an hour's random change in a room's temperature. Default: 0.05.
	NoiseC float64 `yaml:"noise_c"`
	// MeterNoiseKW is the standard deviation of the fleet meter's error. Default: 0.
	MeterNoiseKW float64 `yaml:"meter_noise_kw,omitempty"`
	// Commands and Telemetry are the links to and from the devices.
	Commands  Link `yaml:"commands,omitempty"`
	Telemetry Link `yaml:"telemetry,omitempty"`
	// DeviceDelayS is the seconds that a command takes to each device after that link, not rounded to steps. A
	// device drops a command that has expired by then. Default: 0; [1, 5] in the field world.
	DeviceDelayS Range `yaml:"device_delay_s,omitempty"`
	// ResponseTime is the time constant with which a battery or a vehicle reaches a new power. Default: 0s; in the
	// field world 1s for batteries and 3s for vehicles.
	ResponseTime time.Duration `yaml:"response_time,omitempty"`
	// MeterPeriod is the time between the fleet meter's measurements. Default: one step.
	MeterPeriod time.Duration `yaml:"meter_period,omitempty"`
	// MeterCached makes the meter repeat its last measurement at every step in between.
	MeterCached bool `yaml:"meter_cached,omitempty"`
	// Dispatch makes the simulated gateway choose which devices answer a command, as a real one does. Otherwise
	// each device decides by chance.
	Dispatch bool `yaml:"dispatch,omitempty"`
	// Blocking lists windows of time in which commands are kept from some devices.
	Blocking []Blocking `yaml:"blocking,omitempty"`
}

// Link is a simulated channel that delays and loses messages.
type Link struct {
	// Delay is how late each message is, rounded up to whole steps. Default: 0s.
	Delay time.Duration `yaml:"delay,omitempty"`
	// Loss is the probability that a message is dropped. Default: 0.
	Loss float64 `yaml:"loss,omitempty"`
}

// Blocking keeps commands from a share of the fleet between two times, counted
// from the first signal sample.
type Blocking struct {
	// From and To bound the window, counted from the first signal sample.
	From time.Duration `yaml:"from"`
	To   time.Duration `yaml:"to"`
	// Fraction is the share of the fleet that is blocked.
	Fraction float64 `yaml:"fraction"`
	// Every is the time between repeats. Default: once.
	Every time.Duration `yaml:"every,omitempty"`
}

func (s *FleetSimulation) setDefaults() {
	*s = FleetSimulation{
		DeadBandC:          Range{0.25, 1},
		ResistanceCPerKW:   Range{1.2, 2.5},
		CapacitanceKWhPerC: Range{1.5, 2.5},
		ThermalKW:          Range{10, 18},
		COP:                Range{2.5, 2.5},
		PowerFactor:        0.97,
		BatteryKW:          Range{2.5, 3.5},
		BatteryKWh:         Range{6, 8},
		BatteryEfficiency:  Range{0.85, 0.95},
		Lockout:            180 * time.Second,
		NoiseC:             0.05,
	}
}

// OutdoorC returns the simulated mean outdoor temperature.
func (c Config) OutdoorC() float64 {
	if c.Simulation.OutdoorC != nil {
		return *c.Simulation.OutdoorC
	}
	heats := slices.ContainsFunc(c.Fleets, func(f Fleet) bool { return f.Heating })
	cools := slices.ContainsFunc(c.Fleets, func(f Fleet) bool { return f.HasThermostats() && !f.Heating })
	if heats && !cools {
		return 5
	}
	return 32
}

// SwingC returns the amplitude of the simulated daily wave.
func (c Config) SwingC() float64 {
	s := c.Simulation
	stated := s.OutdoorC != nil || s.SwingC > 0
	if !stated && s.ActiveEffects().Has(EffectWeather) {
		return 6
	}
	return s.SwingC
}

// DeviceDelayS returns the seconds that a command takes to each of f's simulated devices.
func (c Config) DeviceDelayS(f Fleet) Range {
	if c.Simulation.ActiveEffects().Has(EffectDelay) {
		return cmp.Or(f.Simulation.DeviceDelayS, Range{1, 5})
	}
	return f.Simulation.DeviceDelayS
}

// ResponseTime returns the time constant of f's simulated batteries or vehicles.
func (c Config) ResponseTime(f Fleet) time.Duration {
	given := f.Simulation.ResponseTime
	switch {
	case given > 0 || !c.Simulation.ActiveEffects().Has(EffectResponse):
		return given
	case f.HasVehicles():
		return 3 * time.Second
	}
	return time.Second
}

func (s Simulation) validate(v *validator) {
	oneOf(v, "world", s.WorldOrDefault(), IdealWorld, FieldWorld)
	v.check(s.Effects == 0 || s.World == FieldWorld, "effects", "needs world: field")
	if s.OutdoorC != nil {
		v.within("outdoor_c", *s.OutdoorC, -50, 45)
	}
	v.within("swing_c", s.SwingC, 0, 15)
	v.check(s.Weather.File == "" || s.OutdoorC == nil && s.SwingC == 0, "weather.file", "can't be set together with outdoor_c or swing_c")
	v.check(s.Weather.File != "" || s.Weather == WeatherFile{}, "weather", "needs a file")
	v.dateOrder("weather.date_order", s.Weather.DateOrder)
	v.date("weather.day", s.Weather.Day)
}

func (s FleetSimulation) validate(v *validator) {
	v.span("dead_band_c", s.DeadBandC, 0.05, 30)
	v.span("resistance_c_per_kw", s.ResistanceCPerKW, 0.01, 1000)
	v.span("capacitance_kwh_per_c", s.CapacitanceKWhPerC, 0.01, 1000)
	v.span("thermal_kw", s.ThermalKW, 0.01, 10_000)
	v.span("cop", s.COP, 0.1, 10)
	v.span("electric_kw", s.ElectricKW, 0, 10_000)
	v.check(s.HeatLag >= 0, "heat_lag", "must not be negative")
	v.within("power_factor", s.PowerFactor, 0.5, 1)
	for _, text := range s.Phases {
		phase, err := wire.ParsePhase(text)
		v.check(err == nil && phase != "", "phases", "has %q, which is not a phase such as 1, b, L3, 1.2 or abc", text)
	}
	v.span("battery_kw", s.BatteryKW, 0.01, 10_000)
	v.span("battery_kwh", s.BatteryKWh, 0.01, 100_000)
	v.span("battery_efficiency", s.BatteryEfficiency, 0.1, 1)
	v.check(s.Lockout >= 0 && s.Lockout <= time.Hour, "lockout", "must be from 0s to 1h")
	v.within("noise_c", s.NoiseC, 0, 5)
	v.within("meter_noise_kw", s.MeterNoiseKW, 0, 1e6)
	v.span("device_delay_s", s.DeviceDelayS, 0, 600)
	v.check(s.ResponseTime >= 0 && s.ResponseTime <= 5*time.Minute, "response_time", "must be from 0s to 5m")
	v.check(s.MeterPeriod >= 0 && s.MeterPeriod <= time.Hour, "meter_period", "must be from 0s to 1h")
	v.check(!s.MeterCached || s.MeterPeriod > 0, "meter_cached", "needs meter_period")
	s.Commands.validate(v.in("commands"))
	s.Telemetry.validate(v.in("telemetry"))
	for i, b := range s.Blocking {
		v := v.item("blocking", i)
		v.check(b.From >= 0 && b.To > b.From, "to", "must be later than from")
		v.check(b.Every == 0 || b.Every >= b.To, "every", "must not be shorter than to")
		v.within("fraction", b.Fraction, 0, 1)
	}
}

func (l Link) validate(v *validator) {
	v.check(l.Delay >= 0 && l.Delay <= time.Hour, "delay", "must be from 0s to 1h")
	v.within("loss", l.Loss, 0, 1)
}
