// Package park follows the vehicles of a car park and chooses their service level.
package park

import (
	"cmp"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/wire"
)

// State is all that a Park remembers.
type State struct {
	Vehicles wire.Vehicles `json:"vehicles"`
}

// Park is the controller of one EV fleet.
type Park struct {
	State State
	fleet config.Fleet
}

// New returns an empty car park.
func New(_ config.Config, f config.Fleet) *Park { return &Park{fleet: f} }

// Visit takes in an event.
func (p *Park) Visit(m wire.Visit) error { return m.Validate() }

// Advance moves to the time of a power reading.
func (p *Park) Advance(_ time.Time, census *wire.Vehicles) {
	if census != nil {
		p.State.Vehicles = *census
	}
}

// Signal takes in a sample of the signal.
func (p *Park) Signal(time.Time, float64) {}

// Vehicles returns the two populations.
func (p *Park) Vehicles() wire.Vehicles { return p.State.Vehicles }

// BaselineKW returns p*.
func (p *Park) BaselineKW() float64 {
	return cmp.Or(p.fleet.BaselineKW, p.State.Vehicles.UrgentKW+p.State.Vehicles.FlexibleKW/2)
}

// CapacityKW returns θ p*.
func (p *Park) CapacityKW() float64 { return cmp.Or(p.fleet.CapacityKW, p.State.Vehicles.FlexibleKW/2) }

// Level returns the service level, in [0, 1].
func (p *Park) Level(_ time.Time, targetKW float64) float64 {
	v := p.State.Vehicles
	if v.FlexibleKW == 0 {
		return 1
	}
	return min(max((targetKW-v.UrgentKW)/v.FlexibleKW, 0), 1)
}
