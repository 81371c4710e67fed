package thermostats

import (
	"cmp"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/internal/resource"
	"github.com/gridloop/gridloop/internal/estimation/baseline"
)

// typicalKW is the power of a running device whose rating isn't known yet.
const typicalKW = 5

// Outlook returns the outlook of thermostats that behave as p says and now draw powerKW. The
// baseline follows the outdoor temperature, which is nil if none is known.
func Outlook(f config.Fleet, p baseline.Profile, powerKW float64, outdoorC *float64) resource.Outlook {
	baselineKW := p.PowerKW
	if p.Degrees > 0 && outdoorC != nil {
		baselineKW = min(p.PowerKW*demand(f).Degrees(*outdoorC)/p.Degrees, p.RatedKW*float64(f.Count))
	}
	eachKW := cmp.Or(p.RatedKW, max(f.RatedKW, resource.UnknownRatingKW))
	ratingKW := eachKW*float64(f.Count) + resource.UnknownRatingKW*float64(f.Batteries)
	return resource.Outlook{
		BaselineKW: baselineKW, CapacityKW: f.Capacity(baselineKW), MaxKW: p.RatedKW * float64(f.Count),
		RatingKW: ratingKW, SlackKW: 0.02 * ratingKW, StepKW: 4 * cmp.Or(p.RatedKW, typicalKW), // with its inrush
		Switched: resource.Switched{Count: f.Count, PowerKW: powerKW, RatedKW: p.RatedKW, StopRate: p.StopRate, StartRate: p.StartRate},
	}
}

// AsConfigured returns a learned profile with whatever the configuration states in its place.
func AsConfigured(f config.Fleet, p baseline.Profile) baseline.Profile {
	p.RatedKW = cmp.Or(f.RatedKW, p.RatedKW)
	if f.BaselineKW > 0 {
		p.PowerKW, p.Degrees = f.BaselineKW, 0
		if f.BaselineOutdoorC != nil {
			p.Degrees = demand(f).Degrees(*f.BaselineOutdoorC)
		}
	}
	stop, start := baseline.TypicalRates(p.PowerKW / (p.RatedKW * float64(f.Count)))
	p.StopRate = cmp.Or(f.StopsPerHour/3600, p.StopRate, stop)
	p.StartRate = cmp.Or(f.StartsPerHour/3600, p.StartRate, start)
	return p
}

func demand(f config.Fleet) baseline.Demand {
	s := f.Setpoints()
	return baseline.Demand{Heating: f.Heating, MinC: s.Min, MaxC: s.Max}
}
