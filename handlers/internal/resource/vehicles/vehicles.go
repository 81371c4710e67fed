// Package vehicles is the resource of a fleet of vehicles at their chargers. Package park keeps
// count of them.
package vehicles

import (
	"cmp"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/fleet/park"
	"github.com/gridloop/gridloop/handlers/internal/resource"
	"github.com/gridloop/gridloop/internal/control/broadcast"
	"github.com/gridloop/gridloop/wire"
)

func init() {
	resource.Register("vehicles", func(c config.Config, f config.Fleet) resource.Resource {
		p := park.New(f)
		return &vehicles{fleet: f, park: p, State: &p.State, countsDrops: c.Has(config.CountedDrops)}
	})
}

// unknownChargers is the most chargers that a fleet of unstated size is taken to have.
const unknownChargers = 2000

// typicalKW is the rating of a common charger.
const typicalKW = 7

type vehicles struct {
	fleet config.Fleet
	park  *park.Park
	// countsDrops is whether an event that is no news is rejected, and not just passed over.
	countsDrops bool

	// State points into park.
	State *park.State `json:"park"`
	Judge judge       `json:"judge,omitzero"`
}

// Subjects implements resource.Listener.
func (v *vehicles) Subjects() []string { return []string{wire.Visit{Fleet: v.fleet.ID}.Subject()} }

// Take implements resource.Listener.
func (v *vehicles) Take(m wire.Message, _ time.Time) error {
	switch m := m.(type) {
	case wire.Visit:
		if why := v.park.NoNews(m); why != nil && v.countsDrops {
			return why
		}
		return v.park.Visit(m)
	case wire.Signal:
		v.park.Signal(m.Time.UTC(), m.Value)
	}
	return nil
}

// Screen implements resource.Screener.
func (v *vehicles) Screen(m wire.Message) (wire.Message, error) {
	if visit, ok := m.(wire.Visit); ok {
		return v.park.Screen(visit)
	}
	return m, nil
}

// Restored implements resource.Restorer. The visits hold whatever the number of chargers.
func (v *vehicles) Restored(bool) { v.State = &v.park.State }

// Read implements resource.Resource.
func (v *vehicles) Read(r resource.Reading) { v.park.Advance(r.Time.UTC(), r.Vehicles) }

// Plan implements resource.Planner.
func (v *vehicles) Plan(resource.Present, time.Time, time.Time) resource.Plan {
	baselineKW, capacityKW := v.park.NextOffer()
	return resource.Plan{BaselineKW: baselineKW, CapacityKW: capacityKW}
}

// Outlook implements resource.Resource. A command can bring the flexible vehicles to full power or
// to none, and the urgent ones charge whatever it says.
func (v *vehicles) Outlook(p resource.Present) resource.Outlook {
	census := v.park.Vehicles()
	flexibleDrawKW := min(max(p.HeadingKW()-census.UrgentKW, 0), census.FlexibleKW)
	return resource.Outlook{
		Known: true, BaselineKW: v.park.BaselineKW(), CapacityKW: v.park.CapacityKW(), Park: v.park,
		MinKW: census.UrgentKW, MaxKW: census.UrgentKW + census.FlexibleKW,
		Adjustable: broadcast.Headroom{RaiseKW: census.FlexibleKW - flexibleDrawKW, LowerKW: flexibleDrawKW},
		RatingKW:   float64(cmp.Or(v.fleet.Count, unknownChargers)) * max(v.fleet.RatedKW, resource.UnknownRatingKW),
		StepKW:     3 * max(v.fleet.RatedKW, (census.UrgentKW+census.FlexibleKW)/float64(max(census.Urgent+census.Flexible, 1)), typicalKW),
		FallbackKW: census.UrgentKW + census.FlexibleKW,
		// Chargers that are only on or off may all be in a run that they must not interrupt.
		SlackKW: census.FlexibleKW + resource.UnknownRatingKW,
	}
}

// Endurance implements resource.Endurer. It counts on no arrivals, and so only on the vehicles that
// will still be flexible at the horizon.
func (v *vehicles) Endurance(o resource.Outlook) broadcast.Headroom {
	room := broadcast.Headroom{RaiseKW: max(o.MaxKW-o.BaselineKW, 0), LowerKW: max(o.BaselineKW-o.MinKW, 0)}
	return room.Times(v.park.StillFlexible(resource.Horizon))
}
