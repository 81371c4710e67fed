package config

import (
	"slices"
	"time"
)

// The local controllers of a reserve fleet.
const (
	// Rotating has each crossing of a trigger answered by the next device in a queue.
	Rotating Method = "rotating"
	// Conventional has a device undo its own response.
	Conventional Method = "conventional"
)

// The rules for the bins whose devices can be relied on: methods I and II of Zhao et al.
const (
	// AtEnd bounds the chance that a thermostat has switched by the period's end.
	AtEnd Method = "end"
	// Throughout bounds the sum of that chance over the period, which is stricter.
	Throughout Method = "throughout"
)

// Reserve makes a fleet of thermostats hold frequency reserve instead of following the signal, so that no
// device is sold twice.
type Reserve struct {
	// ShedKW and AbsorbKW are the award for low and for high frequency, until a message replaces it. Each is at
	// most the devices' summed rating. Default: 0.
	ShedKW   float64 `yaml:"shed_kw"`
	AbsorbKW float64 `yaml:"absorb_kw"`
	// Period is the time between two sets of trigger frequencies. Default: 2m.
	Period time.Duration `yaml:"period"`
	// Sample is the time between the reports of the devices' states. Default: 30s.
	Sample time.Duration `yaml:"sample"`
	// Valid is how long triggers last when no new ones come. Default: 15m.
	Valid time.Duration `yaml:"valid"`
	// Feasible is how a device's chance of switching by itself is judged: at the period's [AtEnd], or summed
	// [Throughout] it, which is stricter. Default: "end".
	Feasible Method `yaml:"feasible"`
	// Risk is the highest such chance at which a device is still counted on. Default: 0.1.
	Risk float64 `yaml:"risk"`
	// Controller is [Rotating], where devices take turns to respond, or [Conventional], where each undoes its own
	// response. Default: "rotating".
	Controller Method `yaml:"controller"`
}

// Frequency describes the grid that reserve fleets respond to.
type Frequency struct {
	// NominalHz is 50 or 60. Default: 50.
	NominalHz float64 `yaml:"nominal_hz"`
	// Droop lists the points of the droop curve, whose share rises from 0 to 1. Default: 0 at 0.02 Hz, 1 at 0.2
	// Hz.
	Droop []DroopPoint `yaml:"droop"`
	// EventHz is the deviation that counts as a frequency event. Default: 0.1.
	EventHz float64 `yaml:"event_hz"`
	// File is a recorded frequency, for a replay.
	File Path `yaml:"file,omitempty"`
	// Column names the frequency's column, if the file has several.
	Column string `yaml:"column,omitempty"`
	// Zone is the time zone of times that carry none. Default: "UTC".
	Zone string `yaml:"zone,omitempty"`
	// DateOrder is "dmy" or "mdy", for ambiguous dates.
	DateOrder string `yaml:"date_order,omitempty"`
	// Mapping gives the columns' roles. Default: guessed.
	Mapping Mapping `yaml:"mapping,omitempty"`

	Simulation GridSimulation `yaml:"simulation"`
}

// DroopPoint is a point of the droop curve.
type DroopPoint struct {
	// DeviationHz and Share are a deviation from the nominal frequency, and the share of the award that is due at
	// it.
	DeviationHz float64 `yaml:"deviation_hz"`
	Share       float64 `yaml:"share"`
}

// GridSimulation is the simulated grid: one area, with a swing equation and a governor.
type GridSimulation struct {
	// SizeMW is the grid's size, which is the base of the per-unit constants below. Default: 50; 30,000 with a
	// recorded frequency.
	SizeMW float64 `yaml:"size_mw,omitempty"`
	// InertiaS and Damping are H and D of the swing equation. Default: 4, 1.
	InertiaS float64 `yaml:"inertia_s"`
	Damping  float64 `yaml:"damping"`
	// GovernorDroop and GovernorLag are the droop R and the time constant of the generators' own response.
	// Default: 0.05, 2s.
	GovernorDroop float64       `yaml:"governor_droop"`
	GovernorLag   time.Duration `yaml:"governor_lag"`
	// Restore is the time constant of secondary control. Default: 30s.
	Restore time.Duration `yaml:"restore"`
	// Events lists sudden losses of generation. They are ignored with a recorded frequency.
	Events []GridEvent `yaml:"events,omitempty"`
	// AccuracyHz is the largest error of a device's frequency meter. Default: 0.005.
	AccuracyHz float64 `yaml:"accuracy_hz"`
}

// GridEvent is a sudden loss of generation, or if negative, of load.
type GridEvent struct {
	// At is the time after the first signal sample.
	At time.Duration `yaml:"at"`
	// LossMW is the generation that is lost. A negative value is a loss of load.
	LossMW float64 `yaml:"loss_mw"`
	// Every is the time between repeats. Default: once.
	Every time.Duration `yaml:"every,omitempty"`
}

func (r *Reserve) setDefaults() {
	*r = Reserve{Period: 2 * time.Minute, Sample: 30 * time.Second, Valid: 15 * time.Minute, Feasible: AtEnd, Risk: 0.1, Controller: Rotating}
}

func (f *Frequency) setDefaults() {
	*f = Frequency{
		NominalHz: 50, Droop: []DroopPoint{{0.02, 0}, {0.2, 1}}, EventHz: 0.1,
		Simulation: GridSimulation{
			InertiaS: 4, Damping: 1, GovernorDroop: 0.05, GovernorLag: 2 * time.Second, Restore: 30 * time.Second, AccuracyHz: 0.005,
		},
	}
}

// FrequencyOrDefault returns the frequency section, or its defaults if there is none.
func (c Config) FrequencyOrDefault() Frequency {
	if c.Frequency != nil {
		return *c.Frequency
	}
	var f Frequency
	f.setDefaults()
	return f
}

// NewReserveFleet returns the fleet of Zhao et al.: 1,000 heat pumps behind four
// substations, holding 1,000 kW each way.
func NewReserveFleet(id string) Fleet {
	f := NewFleet(id, 1000)
	f.Heating, f.SetpointC, f.Substations, f.Reserve = true, Range{15, 20}, NewSubstations(4), &Reserve{}
	f.Reserve.setDefaults()
	f.Reserve.ShedKW, f.Reserve.AbsorbKW = 1000, 1000
	s := &f.Simulation
	s.DeadBandC, s.ElectricKW, s.COP = Range{2, 2}, Range{6, 8}, Range{3, 3}
	s.ResistanceCPerKW, s.CapacitanceKWhPerC = Range{1.5, 2.5}, Range{8, 12}
	return f
}

// Regulates reports whether the fleet follows the regulation signal.
func (f Fleet) Regulates() bool { return f.Reserve == nil }

// HoldsReserve reports whether any fleet holds frequency reserve.
func (c Config) HoldsReserve() bool {
	return slices.ContainsFunc(c.Fleets, func(f Fleet) bool { return !f.Regulates() })
}

func (f Fleet) validateReserve(v *validator) {
	r := f.Reserve
	if r == nil {
		return
	}
	v.check(f.HasThermostats() && f.Batteries == 0, "reserve", "is for thermostats alone")
	v.check(f.Substations != nil, "reserve", "needs substations")
	v.check(f.CapacityKW == 0 && f.CapacityFraction == 0 && !f.Estimates(), "reserve",
		"can't go with regulation in one fleet, or its devices would be sold twice; split them into two fleets")
	v = v.in("reserve")
	v.within("shed_kw", r.ShedKW, 0, 1e7)
	v.within("absorb_kw", r.AbsorbKW, 0, 1e7)
	v.withinRating("shed_kw", r.ShedKW, f.statedRatingKW())
	v.withinRating("absorb_kw", r.AbsorbKW, f.statedRatingKW())
	v.check(r.Sample >= time.Second, "sample", "must be at least 1s")
	v.check(r.Sample > 0 && r.Period >= r.Sample && r.Period <= time.Hour && r.Period%r.Sample == 0, "period", "must be a multiple of sample, up to 1h")
	v.check(r.Valid > r.Period, "valid", "must be longer than period")
	oneOf(v, "feasible", r.Feasible, AtEnd, Throughout)
	v.within("risk", r.Risk, 0, 1)
	oneOf(v, "controller", r.Controller, Rotating, Conventional)
}

func (f Frequency) validate(v *validator) {
	v.check(f.NominalHz == 50 || f.NominalHz == 60, "nominal_hz", "must be 50 or 60")
	n := len(f.Droop)
	v.check(n >= 2 && f.Droop[0].Share == 0 && f.Droop[n-1].Share == 1, "droop", "must rise from share 0 to share 1")
	for i, p := range f.Droop {
		v := v.item("droop", i)
		v.within("deviation_hz", p.DeviationHz, 0, 2)
		v.check(i == 0 || p.DeviationHz > f.Droop[i-1].DeviationHz && p.Share > f.Droop[i-1].Share, "share", "and deviation_hz must both rise")
	}
	v.check(n == 0 || f.EventHz > f.Droop[0].DeviationHz, "event_hz", "must be beyond the droop's dead band")

	v, s := v.in("simulation"), f.Simulation
	v.within("size_mw", s.SizeMW, 0, 1e7)
	v.within("inertia_s", s.InertiaS, 0.5, 20)
	v.within("damping", s.Damping, 0, 10)
	v.within("governor_droop", s.GovernorDroop, 0.005, 1)
	v.check(s.GovernorLag >= 100*time.Millisecond, "governor_lag", "must be at least 100ms")
	v.check(s.Restore >= 5*time.Second, "restore", "must be at least 5s")
	v.within("accuracy_hz", s.AccuracyHz, 0, 0.1)
	for i, e := range s.Events {
		v.item("events", i).check(e.At >= 0 && (e.Every == 0 || e.Every >= time.Minute), "at", "must not be negative, nor every under 1m")
	}
}
