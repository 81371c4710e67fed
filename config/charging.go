package config

import "time"

// EV is the kind of vehicle chargers, and of other loads that need an energy by a deadline.
const EV Kind = "ev"

// Charging tunes the controller of an EV fleet. What is unset is estimated from the streams.
type Charging struct {
	// ArrivalsPerHour is λ. Service is τ, the mean time to charge at full power, and Laxity is
	// L, the mean time to spare.
	ArrivalsPerHour float64       `yaml:"arrivals_per_hour,omitempty"`
	Service         time.Duration `yaml:"service,omitempty"`
	Laxity          time.Duration `yaml:"laxity,omitempty"`
	// Weight is the cost of tracking error against that of moving the service level: k1 in
	// units of 1/(p0 n*). Default 3.
	Weight float64 `yaml:"weight"`
	// Spectrum describes the regulation signal that the controller is designed for.
	Spectrum *Spectrum `yaml:"spectrum,omitempty"`

	Simulation ChargingSimulation `yaml:"simulation"`
}

// Spectrum is a second-order filter on white noise. The defaults are the fit to RegD by
// Bliman, Paganini and Ferragut.
type Spectrum struct {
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

// ChargingSimulation describes the simulated vehicles.
type ChargingSimulation struct {
	// Arrivals are Poisson, with exponential service times and laxities. Default 60, 3h, 6h.
	ArrivalsPerHour float64       `yaml:"arrivals_per_hour"`
	Service         time.Duration `yaml:"service"`
	Laxity          time.Duration `yaml:"laxity"`
	// RatedKW is 6.6 by default.
	RatedKW Range `yaml:"rated_kw"`
	// Visits replaces the arrivals with recorded ones. Day is the date in it that stands for the
	// replay's first, by default its own first. Zone applies to times that carry none.
	Visits Path   `yaml:"visits,omitempty"`
	Day    string `yaml:"day,omitempty"`
	Zone   string `yaml:"zone,omitempty"`
	// DateOrder is "dmy" or "mdy", for dates that don't settle it.
	DateOrder string `yaml:"date_order,omitempty"`
	// Mapping gives the columns their roles, where guessing doesn't.
	Mapping Mapping `yaml:"mapping,omitempty"`

	// Chargers is Adjustable by default.
	Chargers Method `yaml:"chargers"`
	// Interruptions limits how often a visit's charging may be stopped.
	Interruptions *int `yaml:"interruptions,omitempty"`
	// MinShare is the least share of its rating at which a charger runs: 0.19 for 6 A of 32.
	MinShare float64 `yaml:"min_share,omitempty"`
	// WriteEvery is the least time between two limits that a charger takes, and FollowDelay how late
	// its vehicle follows them. ReportEvery is the time between its meter's values.
	WriteEvery  time.Duration `yaml:"write_every,omitempty"`
	FollowDelay time.Duration `yaml:"follow_delay,omitempty"`
	ReportEvery time.Duration `yaml:"report_every,omitempty"`
	// Events is the link that carries the visits' events.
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
