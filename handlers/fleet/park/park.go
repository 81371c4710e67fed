// Package park follows the vehicles of a car park and chooses their service level.
//
// It counts two populations: flexible vehicles, which have time to spare, and urgent ones, which must
// charge at full power. Each arrival and departure changes the count. If a site also reports how many
// vehicles are plugged in (a census), the count is corrected from that (roster.go).
//
// Every five minutes the park declares a baseline and a capacity that the vehicles can give (offer.go),
// and redesigns the H2 law of package deferral for what it has learned (statistics.go, design.go).
// Level applies the law (level.go).
//
// The comments use the symbols of Bliman, Paganini and Ferragut: n flexible and m urgent vehicles, each
// of rating p0, arrive at the rate λ with a mean service time τ and a mean laxity L. The service level is
// u, and a star marks the equilibrium, so that p* is the baseline.
//
// This package serves the gridloop command, and is not meant for other programs.
package park

import (
	"cmp"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/control/deferral"
	"github.com/gridloop/gridloop/internal/doubt"
	"github.com/gridloop/gridloop/internal/estimation/spectrum"
	"github.com/gridloop/gridloop/wire"
)

// period is how long an offer and a design are held. Periods are aligned to the clock.
const period = 5 * time.Minute

// State is all that a Park remembers. It survives JSON exactly, and its zero value is an empty
// car park.
type State struct {
	// Time is that of the latest power reading.
	Time     time.Time          `json:"time,omitzero"`
	Roster   roster             `json:"roster"`
	Habits   visitStatistics    `json:"habits"` // the estimates of τ, L and p0
	Spectrum spectrum.Estimator `json:"spectrum"`
	Offer    offer              `json:"offer"`
	// Law was designed in the period that began at Designed.
	Law      deferral.Law `json:"law"`
	Designed time.Time    `json:"designed,omitzero"`
	Command  command      `json:"command"`
	// Rating holds a doubted rating, which the next events may confirm.
	Rating doubt.Check `json:"rating,omitzero"`
}

// Park is the controller of one EV fleet. It is deterministic, and not safe for concurrent use.
type Park struct {
	State State

	fleet    config.Fleet
	charging config.Charging
}

// New returns an empty car park.
func New(f config.Fleet) *Park {
	return &Park{fleet: f, charging: f.ChargingOrDefault()}
}

// Visit takes in an event. One that is repeated or overtaken changes nothing. It fails if the
// event is invalid, or if too many visits are remembered to take another.
func (p *Park) Visit(m wire.Visit) error {
	if err := m.Validate(); err != nil {
		return err
	}
	s := &p.State
	ratedKW := cmp.Or(m.RatedKW, p.ratedKW())
	change, err := s.Roster.record(m, ratedKW, p.longestStay())
	if err != nil {
		return err
	}
	s.Habits.observe(m, ratedKW, change)
	return nil
}

// NoNews says why Visit would pass over an event, and is nil if it wouldn't.
func (p *Park) NoNews(m wire.Visit) error { return p.State.Roster.noNews(m) }

// Advance moves to the time of a power reading. The caller keeps readings in order, so an earlier
// time means that the site's clock was set back. The census is optional, and overrides the counts.
func (p *Park) Advance(t time.Time, census *wire.Vehicles) {
	s := &p.State
	if t.Before(s.Time) {
		s.Roster.setBack(s.Time.Sub(t))
		s.Time, s.Designed = time.Time{}, time.Time{}
	}
	t, last := t.UTC(), s.Time
	s.Time = t
	s.Habits.elapse(t.Sub(last), s.Roster.Listed, s.Command.level())
	if !t.Truncate(sweepEvery).Equal(last.Truncate(sweepEvery)) {
		s.Roster.sweep(t, p.longestStay())
	}
	if census != nil {
		s.Habits.rateFromCensus(*census)
		s.Roster.correctToCensus(t, *census, p.ratedKW())
	}

	v, began := p.Vehicles(), t.Truncate(period)
	if began.After(last) || !s.Offer.suits(v) {
		s.Offer = p.offer(v)
	}
	if s.Offer.BaselineKW > 0 && began.After(s.Designed) {
		s.Designed = began
		p.redesign()
	}
}

// Signal takes in a sample of the regulation signal, of either sign convention.
// As in Advance, an earlier time means that its clock was set back.
func (p *Park) Signal(t time.Time, value float64) {
	s := &p.State.Spectrum
	if t.Before(s.Time) {
		s.Time = time.Time{}
	}
	s.Add(t, value)
}

// Vehicles returns the two populations.
func (p *Park) Vehicles() wire.Vehicles { return p.State.Roster.vehicles(p.ratedKW()) }

// BaselineKW returns p*, which is 0 for an empty car park. It is held for five minutes of the
// clock, unless a reading finds that the vehicles present can no longer draw it.
func (p *Park) BaselineKW() float64 { return p.declared().BaselineKW }

// CapacityKW returns θp*, which changes only together with the baseline.
func (p *Park) CapacityKW() float64 { return p.declared().CapacityKW }

// NextOffer returns the baseline and the capacity that the vehicles present would be given for a
// period that began now.
func (p *Park) NextOffer() (baselineKW, capacityKW float64) {
	o := p.offer(p.Vehicles())
	return o.BaselineKW, o.CapacityKW
}

func (p *Park) declared() offer {
	if p.Vehicles() == (wire.Vehicles{}) {
		return offer{}
	}
	return p.State.Offer
}
