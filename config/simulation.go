package config

import (
	"cmp"
	"slices"
	"time"

	"github.com/gridloop/gridloop/wire"
)

// Simulation describes the world of a replay. No handler reads it.
type Simulation struct {
	// World is IdealWorld by default.
	World World `yaml:"world,omitempty"`
	// Effects limits the field world to some of its effects. Default: all.
	Effects Effects `yaml:"effects,omitempty"`
	// OutdoorC is the mean outdoor temperature. Default 32, or 5 when every
	// thermostat fleet heats.
	OutdoorC *float64 `yaml:"outdoor_c,omitempty"`
	// SwingC is the amplitude of a daily wave around OutdoorC, warmest at 15:00
	// in the signal's zone. Default 0, or 6 in the field world if OutdoorC is unset too.
	SwingC float64 `yaml:"swing_c,omitempty"`
	// Weather replaces both with a recorded temperature.
	Weather WeatherFile `yaml:"weather,omitempty"`
}

// WeatherFile is a table of outdoor temperatures.
type WeatherFile struct {
	File    Path   `yaml:"file,omitempty"`
	Station string `yaml:"station,omitempty"`
	Column  string `yaml:"column,omitempty"`
	// Unit is "C" or "F", needed unless the header gives it.
	Unit string `yaml:"unit,omitempty"`
	Zone string `yaml:"zone,omitempty"`
	// DateOrder is "dmy" or "mdy", for dates that don't settle it.
	DateOrder string `yaml:"date_order,omitempty"`
	// Mapping gives the columns their roles, where guessing doesn't.
	Mapping Mapping `yaml:"mapping,omitempty"`
	// Day is the date in the file that stands for the replay's first day.
	// Default: that day itself.
	Day string `yaml:"day,omitempty"`
}

// FleetSimulation describes a fleet's simulated devices. Each device draws its
// parameters uniformly from the ranges; the defaults are the air conditioners of
// Ross, Ozay and Mathieu.
type FleetSimulation struct {
	DeadBandC          Range `yaml:"dead_band_c"`
	ResistanceCPerKW   Range `yaml:"resistance_c_per_kw"`
	CapacitanceKWhPerC Range `yaml:"capacitance_kwh_per_c"`
	// ThermalKW is the heat that a running device moves.
	ThermalKW Range `yaml:"thermal_kw"`
	COP       Range `yaml:"cop"`
	// ElectricKW, if set, is drawn in place of ThermalKW.
	ElectricKW Range `yaml:"electric_kw,omitempty"`
	// HeatLag is a time constant between the device and its room, as of a radiator.
	HeatLag time.Duration `yaml:"heat_lag,omitempty"`
	// PowerFactor is the lagging power factor of the thermostats' loads. Default 0.97.
	PowerFactor float64 `yaml:"power_factor"`
	// Phases puts the devices on these phases of a three-phase feeder, such as "a" or "1.2", in equal
	// numbers. By default they are connected as each bus's own loads are.
	Phases []string `yaml:"phases,omitempty"`
	// The defaults of the batteries are those of Jang, Ozay and Mathieu.
	BatteryKW         Range `yaml:"battery_kw"`
	BatteryKWh        Range `yaml:"battery_kwh"`
	BatteryEfficiency Range `yaml:"battery_efficiency"`
	// Lockout protects compressors from short cycles. Default 180s.
	Lockout time.Duration `yaml:"lockout"`
	// NoiseC is the standard deviation of an hour's random change in indoor
	// temperature. Default 0.05.
	NoiseC float64 `yaml:"noise_c"`
	// MeterNoiseKW is the standard deviation of the fleet meter's error.
	MeterNoiseKW float64 `yaml:"meter_noise_kw,omitempty"`
	// Commands and Telemetry are the links to and from the devices.
	Commands  Link `yaml:"commands,omitempty"`
	Telemetry Link `yaml:"telemetry,omitempty"`
	// DeviceDelayS spans the seconds that a command takes to each device, after the Commands
	// link. Default 0, or 1 to 5 in the field world.
	DeviceDelayS Range `yaml:"device_delay_s,omitempty"`
	// ResponseTime is the time constant with which a battery or a vehicle reaches a new power.
	// Default 0, or in the field world 1s for batteries and 3s for vehicles.
	ResponseTime time.Duration `yaml:"response_time,omitempty"`
	// MeterPeriod is the time between the fleet meter's measurements. Default: one step.
	MeterPeriod time.Duration `yaml:"meter_period,omitempty"`
	// MeterCached makes the meter repeat its last measurement at every step in between.
	MeterCached bool `yaml:"meter_cached,omitempty"`
	// Dispatch makes the simulated gateway choose the devices that answer a command, as a real one
	// does. By default each device draws for itself.
	Dispatch bool `yaml:"dispatch,omitempty"`
	// Blocking is a schedule on which the utility blocks devices.
	Blocking []Blocking `yaml:"blocking,omitempty"`
}

// Link is an imperfect channel.
type Link struct {
	// Delay is rounded up to whole steps.
	Delay time.Duration `yaml:"delay,omitempty"`
	// Loss is the probability that a message is dropped.
	Loss float64 `yaml:"loss,omitempty"`
}

// Blocking keeps commands from a share of the fleet between two times, counted
// from the first signal sample.
type Blocking struct {
	From     time.Duration `yaml:"from"`
	To       time.Duration `yaml:"to"`
	Fraction float64       `yaml:"fraction"`
	// Every repeats the window.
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
