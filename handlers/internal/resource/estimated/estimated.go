// Package estimated is the resource of a fleet of thermostats whose states the substations
// estimate one by one. Their estimates, merged, take the place of the fleet's meter.
package estimated

import (
	"cmp"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/internal/released"
	"github.com/gridloop/gridloop/handlers/internal/resource"
	"github.com/gridloop/gridloop/handlers/internal/resource/thermostats"
	"github.com/gridloop/gridloop/internal/control/broadcast"
	"github.com/gridloop/gridloop/internal/estimation/baseline"
	"github.com/gridloop/gridloop/internal/timeline"
	"github.com/gridloop/gridloop/wire"
)

func init() { resource.Register("estimated", newEstimated) }

type estimated struct {
	fleet      config.Fleet
	index      map[string]int // of each substation
	staleAfter time.Duration
	deadline   timeline.Deadline
	// merged is the profile by the last merge. It takes effect if that merge's reading is accepted.
	merged baseline.Profile
	// ahead is the substation whose estimate, just taken, is the first of the next step, or nil.
	ahead *substation

	State state `json:"estimates"`
}

type state struct {
	Substations []substation `json:"substations"` // in the order of the configuration
	// New counts the substations that have reported since the last merge, and Wait is for the others.
	New  int           `json:"new"`
	Wait timeline.Wait `json:"wait,omitzero"`
	// Since dates the first reading.
	Since time.Time `json:"since"`

	// These are as of the last merge. Profile is zero until enough devices are modelled.
	Profile     baseline.Profile `json:"profile"`
	EstimatedKW float64          `json:"estimated_kw"`
	MeasuredKW  float64          `json:"measured_kw"`

	resource.Meter
}

type substation struct {
	ID      string           `json:"id"`
	Source  timeline.Source  `json:"source"`
	Cadence timeline.Cadence `json:"cadence,omitzero"`
	Last    wire.Estimate    `json:"last"`
	// New is whether Last has yet to be merged.
	New bool `json:"new"`
}

func newEstimated(c config.Config, f config.Fleet) resource.Resource {
	e := &estimated{
		fleet: f, index: map[string]int{}, staleAfter: c.StaleAfter(),
		deadline: timeline.Deadline{Step: c.StepOrDefault(), AnyTick: !c.Has(config.StepDeadline)},
	}
	for i, id := range f.SubstationIDs() {
		e.index[id] = i
	}
	e.forget()
	return e
}

func (e *estimated) forget() {
	e.State = state{}
	for _, id := range e.fleet.SubstationIDs() {
		e.State.Substations = append(e.State.Substations, substation{ID: id})
	}
}

// Restored implements resource.Restorer. The estimates hold as long as the substations are the same.
func (e *estimated) Restored(bool) {
	if !slices.EqualFunc(e.State.Substations, e.fleet.SubstationIDs(), func(s substation, id string) bool { return s.ID == id }) {
		e.forget()
	}
}

// Subjects implements resource.Listener.
func (e *estimated) Subjects() (subjects []string) {
	for _, s := range e.State.Substations {
		subjects = append(subjects, wire.Estimate{Substation: s.ID}.Subject())
	}
	return subjects
}

// Take implements resource.Listener.
func (e *estimated) Take(m wire.Message, now time.Time) error {
	estimate, ok := m.(wire.Estimate)
	if !ok {
		return nil
	}
	s := &e.State.Substations[e.index[estimate.Substation]]
	if err := s.Source.Admit(estimate.Time, now, e.staleAfter); err != nil {
		return err
	}
	if !s.New {
		e.State.New++
	}
	if e.deadline.Overtaken(e.State.Wait, estimate.Time, now) {
		e.ahead = s
	}
	s.Last, s.New = estimate, true
	s.Cadence.Hear(estimate.Time, now)
	e.State.Wait.Begin(estimate.Time, now)
	return nil
}

// Meter implements resource.Estimator.
func (e *estimated) Meter() *resource.Meter { return &e.State.Meter }

// Read implements resource.Resource.
func (e *estimated) Read(r resource.Reading) {
	s := &e.State
	s.Since = cmp.Or(s.Since, r.Time)
	// The substations know their other load well only after a whole round of packets.
	warm := !e.fleet.NeedsWarmUp() || s.Profile.RatedKW > 0 || r.Time.Sub(s.Since).Abs() >= e.fleet.WarmUp
	s.Profile = baseline.Profile{}
	if warm {
		s.Profile = e.merged
	}
}

// Plan implements resource.Planner.
func (e *estimated) Plan(p resource.Present, _, _ time.Time) resource.Plan {
	o := e.Outlook(p)
	return thermostats.Plan(e.fleet, o, o.BaselineKW)
}

// Outlook implements resource.Resource.
func (e *estimated) Outlook(p resource.Present) resource.Outlook {
	profile := e.State.Profile
	known := profile.RatedKW > 0
	if known && e.fleet.BaselineKW > 0 {
		profile = thermostats.AsConfigured(e.fleet, profile)
	}
	o := thermostats.Outlook(e.fleet, profile, p.PowerKW, p.OutdoorC)
	o.Known, o.Ranker = known, e
	return o
}

// Endurance implements resource.Endurer. It doesn't count the heat that the rooms have stored.
func (e *estimated) Endurance(o resource.Outlook) broadcast.Headroom {
	return thermostats.Endurance(o, 0)
}

// Show implements released.Shower.
func (e *estimated) Show(f *released.Fields) {
	s := &e.State
	f.New, f.Since, f.Profile, f.EstimatedKW, f.MeasuredKW = s.New, s.Since, s.Profile, s.EstimatedKW, s.MeasuredKW
	f.Meter, f.MeterKW, f.Substations = s.Source, s.PowerKW, f.Substations[:0]
	for i := range s.Substations {
		sub := &s.Substations[i]
		f.Substations = append(f.Substations, released.Substation{ID: sub.ID, Source: sub.Source, Last: sub.Last, New: sub.New})
	}
}
