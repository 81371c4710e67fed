package config

import "time"

// EV is the kind of vehicle chargers, and of other loads that need an energy by a deadline.
const EV Kind = "ev"

// Charging tunes a fleet of vehicle chargers. Unless a capacity is set, the fleet offers the most that its
// design allows.
type Charging struct {
	// ArrivalsPerHour is the rate at which vehicles arrive. Default: estimated.
	//
	// In the paper it is λ, Service is τ and Laxity is L.
	ArrivalsPerHour float64 `yaml:"arrivals_per_hour,omitempty"`
	// Service and Laxity are a visit's mean time to charge at full power, and its mean time to spare.
	// Default: estimated.
	Service time.Duration `yaml:"service,omitempty"`
	Laxity  time.Duration `yaml:"laxity,omitempty"`
	// Weight is the cost of tracking error, relative to that of changing the charging level. Default: 3.
	//
	// It is the paper's k1, in units of 1/(p0 n*).
	Weight float64 `yaml:"weight"`
	// Spectrum describes the signal that the controller is designed for, as filtered white noise. Default:
	// estimated.
	Spectrum *Spectrum `yaml:"spectrum,omitempty"`

	Simulation ChargingSimulation `yaml:"simulation"`
}

// Spectrum is a second-order filter on white noise. The defaults are the fit to RegD by
// Bliman, Paganini and Ferragut.
type Spectrum struct {
	// Gain, CutoffRadPerS and Damping are the constants of the second-order filter. Default: 3, 0.0165, 0.4.
	Gain          float64 `yaml:"gain"`
	CutoffRadPerS float64 `yaml:"cutoff_rad_per_s"`
	Damping       float64 `yaml:"damping"`
}

// The ways in which a simulated charger follows the service level.
const (
	// Adjustable chargers draw that share of their rating.
	Adjustable Method = "adjustable"
	// OnOff ones draw all or nothing, by chance.
	OnOff Method = "on_off"
)

// ChargingSimulation is the simulated vehicles and their chargers.
type ChargingSimulation struct {
	// ArrivalsPerHour is the rate of random (Poisson) arrivals. Default: 60.
	ArrivalsPerHour float64 `yaml:"arrivals_per_hour"`
	// Service and Laxity are the means of a visit's time to charge and time to spare, both drawn exponentially.
	// Default: 3h, 6h.
	Service time.Duration `yaml:"service"`
	Laxity  time.Duration `yaml:"laxity"`
	// RatedKW is the range of the vehicles' ratings. Default: 6.6.
	RatedKW Range `yaml:"rated_kw"`
	// Visits is a table of recorded visits, in place of random ones.
	Visits Path `yaml:"visits,omitempty"`
	// Day is the date in that table that stands for the replay's first day. Default: its first.
	Day string `yaml:"day,omitempty"`
	// Zone is the time zone of times that carry none. Default: the signal's.
	Zone string `yaml:"zone,omitempty"`
	// DateOrder is "dmy" or "mdy", for ambiguous dates.
	DateOrder string `yaml:"date_order,omitempty"`
	// Mapping gives the columns' roles. Default: guessed.
	Mapping Mapping `yaml:"mapping,omitempty"`

	// Chargers is [Adjustable] for chargers that can draw any share of their rating, or [OnOff]. Default:
	// "adjustable".
	Chargers Method `yaml:"chargers"`
	// Interruptions is how often a visit's charging may be stopped. Default: no limit.
	Interruptions *int `yaml:"interruptions,omitempty"`
	// MinShare is the least share of its rating at which a charger runs: 0.19 for 6 A of 32 A. Default: 0.
	MinShare float64 `yaml:"min_share,omitempty"`
	// WriteEvery is the least time between two limits that a charger accepts. Default: 0s.
	WriteEvery time.Duration `yaml:"write_every,omitempty"`
	// FollowDelay is how late a vehicle follows a new limit. Default: 0s.
	FollowDelay time.Duration `yaml:"follow_delay,omitempty"`
	// ReportEvery is the time between a charger's meter values. Default: 0s.
	ReportEvery time.Duration `yaml:"report_every,omitempty"`
	// Events is the link that carries arrivals and departures.
	Events Link `yaml:"events,omitempty"`
}

func (s *Spectrum) setDefaults() { *s = Spectrum{Gain: 3, CutoffRadPerS: 0.0165, Damping: 0.4} }

// PublishedSpectrum returns the defaults of a Spectrum.
func PublishedSpectrum() *Spectrum {
	s := &Spectrum{}
	s.setDefaults()
	return s
}

func (c *Charging) setDefaults() {
	*c = Charging{Weight: 3, Simulation: ChargingSimulation{
		ArrivalsPerHour: 60, Service: 3 * time.Hour, Laxity: 6 * time.Hour, RatedKW: Range{6.6, 6.6}, Chargers: Adjustable,
	}}
}

// ChargingOrDefault returns the fleet's charging section, or its defaults if there is none.
func (f Fleet) ChargingOrDefault() Charging {
	if f.Charging != nil {
		return *f.Charging
	}
	var c Charging
	c.setDefaults()
	return c
}

func (f Fleet) validateCharging(v *validator) {
	c := f.Charging
	if c == nil {
		return
	}
	v.check(f.HasVehicles(), "charging", "is for a fleet of kind ev")
	v = v.in("charging")
	v.within("arrivals_per_hour", c.ArrivalsPerHour, 0, 1e6)
	v.check(c.Service == 0 || c.Service >= time.Minute, "service", "must be at least 1m")
	v.check(c.Laxity == 0 || c.Laxity >= time.Minute, "laxity", "must be at least 1m")
	v.within("weight", c.Weight, 0.1, 1000)
	if s := c.Spectrum; s != nil {
		v.within("spectrum.gain", s.Gain, 0.01, 1000)
		v.within("spectrum.cutoff_rad_per_s", s.CutoffRadPerS, 1e-4, 1)
		v.within("spectrum.damping", s.Damping, 0.01, 10)
	}

	v, s := v.in("simulation"), c.Simulation
	v.within("arrivals_per_hour", s.ArrivalsPerHour, 0, 1e6)
	v.check(s.Service >= time.Minute && s.Service <= 48*time.Hour, "service", "must be from 1m to 48h")
	v.check(s.Laxity >= time.Minute && s.Laxity <= 48*time.Hour, "laxity", "must be from 1m to 48h")
	v.span("rated_kw", s.RatedKW, 0.1, 1000)
	v.date("day", s.Day)
	v.dateOrder("date_order", s.DateOrder)
	oneOf(v, "chargers", s.Chargers, Adjustable, OnOff)
	v.check(s.Interruptions == nil || *s.Interruptions >= 0, "interruptions", "must not be negative")
	v.within("min_share", s.MinShare, 0, 1)
	v.check(s.WriteEvery >= 0 && s.WriteEvery <= time.Hour, "write_every", "must be from 0s to 1h")
	v.check(s.FollowDelay >= 0 && s.FollowDelay <= time.Hour, "follow_delay", "must be from 0s to 1h")
	v.check(s.ReportEvery >= 0 && s.ReportEvery <= time.Hour, "report_every", "must be from 0s to 1h")
	s.Events.validate(v.in("events"))
}
