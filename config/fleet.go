package config

import (
	"cmp"
	"math"
	"time"
)

// Kind is what a fleet's devices are.
type Kind string

// The kinds of fleet.
const (
	// Thermostat is the kind of air conditioners, heat pumps and heaters.
	Thermostat Kind = "thermostat"
	// Battery is the kind of batteries on their own.
	Battery Kind = "battery"
)

// Feedback is how much the utility discloses about blocking.
type Feedback string

// The feedback levels of Ross, Ozay and Mathieu.
const (
	// Minimal discloses nothing.
	Minimal Feedback = "minimal"
	// Moderate discloses the share of the fleet that is blocked.
	Moderate Feedback = "moderate"
	// Full adds how many devices are on and off, blocked and not.
	Full Feedback = "full"
)

// Method is a controller's algorithm.
type Method string

// The control laws. [Controller.Method] says which suit each kind of fleet.
const (
	// Adaptive learns the fleet's delay and gain, and suits every kind.
	Adaptive Method = "adaptive"
	// Kalman estimates how many devices can respond.
	Kalman Method = "kalman"
	// Benchmark assumes that every device not known to be blocked can.
	Benchmark Method = "benchmark"
)

// Fleet is a group of devices that hear one broadcast.
type Fleet struct {
	// ID is its name in subjects and reports: up to 64 letters, digits, "_" or "-". Required.
	ID string `yaml:"id"`
	// Kind is [Thermostat] for air conditioners, heat pumps and heaters, [Battery], or [EV] for vehicle chargers.
	// Default: "thermostat".
	Kind Kind `yaml:"kind"`
	// Count is the number of devices. Only a fleet of chargers may leave it out. Required.
	Count int `yaml:"count"`
	// Feeder is the ID of the feeder that it is on. Without one, no utility checks its commands.
	Feeder string `yaml:"feeder,omitempty"`
	// Batteries is the number of batteries that hear a thermostat fleet's commands, on top of Count. Default: 0.
	Batteries int `yaml:"batteries,omitempty"`
	// Heating is whether the devices heat instead of cool.
	Heating bool `yaml:"heating,omitempty"`
	// SetpointC is the range of the thermostat settings. Default: [18, 27]; [19, 23] for heating.
	SetpointC Range `yaml:"setpoint_c,omitempty"`
	// Station is the weather station that the baseline follows, as in gridloop.weather.<station>. Default:
	// "outdoor".
	Station string `yaml:"station"`

	// RatedKW is a device's mean electrical rating. Default: learned; 3 for batteries.
	RatedKW float64 `yaml:"rated_kw,omitempty"`
	// BaselineKW is the fleet's mean power when left alone. Default: learned, also while under control.
	BaselineKW float64 `yaml:"baseline_kw,omitempty"`
	// BaselineOutdoorC is the outdoor temperature at which BaselineKW holds. Without it, a given baseline is
	// constant.
	BaselineOutdoorC *float64 `yaml:"baseline_outdoor_c,omitempty"`
	// StopsPerHour and StartsPerHour are how often a thermostat by itself stops a running device, and starts an
	// idle one. Default: learned, or from a 20-minute cycle.
	StopsPerHour  float64 `yaml:"stops_per_hour,omitempty"`
	StartsPerHour float64 `yaml:"starts_per_hour,omitempty"`
	// WarmUp is how long thermostats are watched before the first command, unless RatedKW and BaselineKW are both
	// given. Default: 1h.
	WarmUp time.Duration `yaml:"warm_up"`
	// BaselinePeriod is how long a declared baseline and offer hold, in whole minutes that divide an hour.
	// Default: 5m.
	BaselinePeriod time.Duration `yaml:"baseline_period,omitempty"`

	// CapacityKW is the regulation offered in each direction, at most the devices' summed rating. Each period's
	// offer is cut to the fleet's headroom.
	CapacityKW float64 `yaml:"capacity_kw,omitempty"`
	// CapacityFraction gives the offer as a share of the baseline instead, or of a battery fleet's rating.
	// Default: 0.2; 0.5 for batteries.
	CapacityFraction float64 `yaml:"capacity_fraction,omitempty"`

	// Feedback is what the utility discloses about the devices that it blocks: nothing ([Minimal]), their share
	// ([Moderate]), or also how many are on and off ([Full]). Default: "minimal".
	Feedback    Feedback        `yaml:"feedback"`
	Charging    *Charging       `yaml:"charging,omitempty"`
	Reserve     *Reserve        `yaml:"reserve,omitempty"`
	Substations *Substations    `yaml:"substations,omitempty"`
	Controller  Controller      `yaml:"controller"`
	Simulation  FleetSimulation `yaml:"simulation"`
}

// Controller tunes the fleet's controller.
type Controller struct {
	// Method is the control law. [Adaptive] suits every kind of fleet. The papers' laws are [Kalman], [Benchmark]
	// and [Priority] for thermostats, "proportional" for batteries and "deferral" for vehicles; [Kalman] also
	// selects those last two. Default: "adaptive".
	Method Method `yaml:"method"`
	// Power is where [Priority] takes the fleet's present power from: the devices' [Estimated] states, or the
	// substations' [Measured] load. Default: "estimated".
	Power PowerSource `yaml:"power,omitempty"`
	// Gain is the share of the tracking error that one command removes. Default: chosen from the delay; 0.96 to
	// 1.03 for the papers' laws.
	Gain float64 `yaml:"gain,omitempty"`
	// MeterNoiseKW is the standard deviation of the fleet meter's error. [Adaptive] learns a larger one. Default:
	// 1.
	MeterNoiseKW float64 `yaml:"meter_noise_kw"`
	// CommandTTL is how long a command is valid, and how long a battery or charger then holds its power. It must
	// exceed the link's delay. Default: 2 steps, or 5 for vehicles; "adaptive" lengthens it to fit the link.
	CommandTTL time.Duration `yaml:"command_ttl,omitempty"`
}

// NewFleet returns a fleet of air conditioners with every default.
func NewFleet(id string, count int) Fleet {
	f := Fleet{ID: id, Count: count}
	f.setDefaults()
	return f
}

func (f *Fleet) setDefaults() {
	f.Kind, f.Station, f.WarmUp, f.Feedback = Thermostat, "outdoor", time.Hour, Minimal
	f.Controller = Controller{Method: Adaptive, MeterNoiseKW: 1}
	f.Simulation.setDefaults()
}

// BaselinePeriodOrDefault returns how long a declared baseline holds.
func (f Fleet) BaselinePeriodOrDefault() time.Duration {
	return cmp.Or(f.BaselinePeriod, 5*time.Minute)
}

// Setpoints returns SetpointC or its default.
func (f Fleet) Setpoints() Range {
	if f.Heating {
		return cmp.Or(f.SetpointC, Range{19, 23})
	}
	return cmp.Or(f.SetpointC, Range{18, 27})
}

// Capacity returns the regulation offered at the given baseline, in kW.
func (f Fleet) Capacity(baselineKW float64) float64 {
	if f.HasOnlyBatteries() {
		return cmp.Or(f.CapacityKW, cmp.Or(f.CapacityFraction, 0.5)*f.BatteryRatingKW())
	}
	return cmp.Or(f.CapacityKW, cmp.Or(f.CapacityFraction, 0.2)*baselineKW)
}

// BatteryRatingKW returns the summed rating of a battery fleet.
func (f Fleet) BatteryRatingKW() float64 { return cmp.Or(f.RatedKW, 3) * float64(f.Count) }

// statedRatingKW returns the summed rating of the devices, or +Inf if the configuration
// doesn't give it, so that validation refuses only what is surely too large. A running
// fleet assumes a generous rating instead; see fleet.RatingKW.
func (f Fleet) statedRatingKW() float64 {
	switch {
	case f.HasOnlyBatteries():
		return f.BatteryRatingKW()
	case f.RatedKW == 0 || f.Count == 0 || f.Batteries > 0:
		return math.Inf(1)
	}
	return f.RatedKW * float64(f.Count)
}

// NeedsWarmUp reports whether the fleet must be watched before it is commanded.
func (f Fleet) NeedsWarmUp() bool {
	return f.HasThermostats() && (f.RatedKW == 0 || f.BaselineKW == 0)
}

func (f Fleet) validate(v *validator) {
	v.id("id", f.ID)
	f.validateKind(v)
	v.check(f.Batteries == 0 || f.HasThermostats(), "batteries", "is for a thermostat fleet; use count")
	v.within("batteries", float64(f.Batteries), 0, 1e7)
	countLeftOut := f.Count == 0 && f.HasVehicles()
	v.check(countLeftOut || f.Count > 0 && f.Count <= 10_000_000, "count", "must be from 1 to 10,000,000")
	v.span("setpoint_c", f.Setpoints(), -40, 100)
	v.id("station", f.Station)
	v.within("rated_kw", f.RatedKW, 0, 10_000)
	v.within("baseline_kw", f.BaselineKW, 0, 1e8)
	v.check(f.RatedKW == 0 || f.Count == 0 || f.BaselineKW <= f.RatedKW*float64(f.Count), "baseline_kw",
		"is more than the %g kW of all the devices together", f.RatedKW*float64(f.Count))
	if c := f.BaselineOutdoorC; c != nil {
		v.check(f.BaselineKW > 0, "baseline_outdoor_c", "needs baseline_kw")
		s := f.Setpoints()
		someHeat := f.Heating && *c < s.Max
		someCool := !f.Heating && *c > s.Min
		v.check(someHeat || someCool, "baseline_outdoor_c", "is a temperature at which no device runs")
	}
	v.within("stops_per_hour", f.StopsPerHour, 0, 360)
	v.within("starts_per_hour", f.StartsPerHour, 0, 360)
	v.check(f.WarmUp >= time.Minute && f.WarmUp <= 24*time.Hour, "warm_up", "must be from 1m to 24h")
	period := f.BaselinePeriodOrDefault()
	v.check(period >= time.Minute && period%time.Minute == 0 && time.Hour%period == 0, "baseline_period", "must be whole minutes that divide an hour, such as 5m, 15m or 1h")
	v.within("capacity_kw", f.CapacityKW, 0, 1e7)
	v.withinRating("capacity_kw", f.CapacityKW, f.statedRatingKW())
	v.within("capacity_fraction", f.CapacityFraction, 0, 1)
	v.check(f.CapacityKW == 0 || f.CapacityFraction == 0, "capacity_fraction", "can't be set together with capacity_kw")
	oneOf(v, "feedback", f.Feedback, Minimal, Moderate, Full)
	oneOf(v, "controller.power", cmp.Or(f.Controller.Power, Estimated), Estimated, Measured)
	v.within("controller.gain", f.Controller.Gain, 0, 1.5)
	v.within("controller.meter_noise_kw", f.Controller.MeterNoiseKW, 0, 1e6)
	v.check(f.Controller.CommandTTL >= 0, "controller.command_ttl", "must be positive")
	f.Simulation.validate(v.in("simulation"))
}
