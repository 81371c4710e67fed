package park

import (
	"cmp"

	"github.com/gridloop/gridloop/internal/control/deferral"
	"github.com/gridloop/gridloop/wire"
)

// offer is what the park declares for a period.
type offer struct {
	BaselineKW float64 `json:"baseline_kw"`
	CapacityKW float64 `json:"capacity_kw"`
	// FlexibleKW and UrgentKW are p0 n* and p0 m*, the populations that the law takes as normal.
	FlexibleKW float64 `json:"flexible_kw"`
	UrgentKW   float64 `json:"urgent_kw"`
}

// suits reports whether the offer may stand: the vehicles can draw its baseline, and it was not
// made for an empty car park that they have since entered.
func (o offer) suits(v wire.Vehicles) bool {
	return o.BaselineKW > 0 && v.UrgentKW <= o.BaselineKW && o.BaselineKW <= v.UrgentKW+v.FlexibleKW
}

// offer returns what the vehicles can give. They draw between p0 m and p0 (n + m).
//
// The baseline is their power at the nominal level, p0 (n u* + m), whose mean under steady
// arrivals is p*. A configured baseline is used instead, brought within their range. The capacity
// is the distance to the nearer end of that range. A configured capacity is a commitment to be
// met on average, so it is cut only where it exceeds the baseline or the whole range.
//
// A baseline that moves with the vehicles present is easier to track than the paper's constant one, so the
// errors under the two can't be compared.
func (p *Park) offer(v wire.Vehicles) offer {
	least, most := v.UrgentKW, v.UrgentKW+v.FlexibleKW
	o := offer{BaselineKW: least + deferral.NominalLevel*v.FlexibleKW, FlexibleKW: v.FlexibleKW, UrgentKW: v.UrgentKW}
	if given := p.givenBaselineKW(); given > 0 {
		o.BaselineKW = min(max(given, least), most)
		if o.BaselineKW == given {
			loads := p.loads(given)
			eq := loads.Equilibrium()
			o.FlexibleKW, o.UrgentKW = loads.RatedKW*eq.Flexible, loads.RatedKW*eq.Urgent
		}
	}
	o.CapacityKW = min(o.BaselineKW-least, most-o.BaselineKW)
	if given := cmp.Or(p.fleet.CapacityKW, p.fleet.CapacityFraction*o.BaselineKW); given > 0 {
		o.CapacityKW = min(given, o.BaselineKW, v.FlexibleKW)
	}
	return o
}

// givenBaselineKW returns the configured baseline, or λ p0 τ if λ and τ are configured, or 0.
func (p *Park) givenBaselineKW() float64 {
	busy := p.charging.ArrivalsPerHour * p.charging.Service.Hours()
	return cmp.Or(p.fleet.BaselineKW, busy*p.ratedKW())
}
