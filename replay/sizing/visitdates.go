package sizing

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/table"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/visits"
)

// sizedVisitDays is how many days of a fleet's recorded visits are tried.
const sizedVisitDays = 10

// visitDates lists the dates of recorded visits to try, for each fleet that has such a file. The key is the
// fleet's index in the configuration.
type visitDates map[int][]string

// chooseVisitDates divides each fleet's dates of visits into z.seen, the first few, which the offers are sized
// on, and z.unseen, the rest, which are kept for checks.
func (z *Sizer) chooseVisitDates() error {
	z.seen, z.unseen = visitDates{}, visitDates{}
	for i, f := range z.scenario.Config.Fleets {
		c := f.ChargingOrDefault().Simulation
		if c.Visits == "" {
			continue
		}
		dates, err := z.comparableDates(c)
		if err != nil {
			return err
		}
		sized := min(len(dates), sizedVisitDays)
		z.seen[i], z.unseen[i] = dates[:sized], dates[sized:]
		z.notes = append(z.notes, fmt.Sprintf("Fleet %s is tried with the visits of %d day(s) from %s to %s.", f.ID, sized, dates[0], dates[sized-1]))
	}
	return nil
}

// comparableDates returns the dates in a file of visits, from the configured one on. If the day to offer is
// known, it returns only weekdays for a weekday, and only weekends for a weekend.
func (z *Sizer) comparableDates(c config.ChargingSimulation) (dates []string, err error) {
	zone, err := table.LoadZone(cmp.Or(c.Zone, z.zone.String()))
	if err != nil {
		return nil, err
	}
	r, err := visits.Open(string(c.Visits), visits.Options{Zone: zone, ZoneGiven: c.Zone != "", DateOrder: c.DateOrder, Mapping: c.Mapping})
	if err != nil {
		return nil, err
	}
	dateOf := func(v visits.Visit) string { return v.Arrival.In(r.Zone).Format(time.DateOnly) }
	first, last := cmp.Or(c.Day, dateOf(r.Visits[0])), dateOf(r.Visits[len(r.Visits)-1])
	date, err := time.Parse(time.DateOnly, first)
	if err != nil {
		return nil, err
	}
	for ; date.Format(time.DateOnly) <= last; date = date.AddDate(0, 0, 1) {
		if z.offered.IsZero() || isWeekend(date) == isWeekend(z.offered) {
			dates = append(dates, date.Format(time.DateOnly))
		}
	}
	if len(dates) == 0 {
		return nil, fmt.Errorf("%s: from %s to %s, no day is like a %s", c.Visits, first, last, z.offered.Weekday())
	}
	return dates, nil
}

func isWeekend(t time.Time) bool { return t.Weekday() == time.Saturday || t.Weekday() == time.Sunday }

// days returns the most dates that any fleet has.
func (h visitDates) days() (most int) {
	for _, dates := range h {
		most = max(most, len(dates))
	}
	return most
}

// forChecks returns the dates of visits that checks use. A fleet whose dates were all used for sizing gets
// those again, with a warning.
func (z *Sizer) forChecks() (h visitDates, warnings []string) {
	h = visitDates{}
	for _, i := range slices.Sorted(maps.Keys(z.unseen)) {
		h[i] = z.unseen[i]
		if len(h[i]) == 0 {
			h[i] = z.seen[i]
			warnings = append(warnings, fmt.Sprintf("Fleet %s is checked on visits that it was sized on, which flatters it. Give more than %d like days of them.",
				z.scenario.Config.Fleets[i].ID, sizedVisitDays))
		}
	}
	return h, warnings
}

// apply returns a day's scenario with the visits of each fleet's nth date.
func (h visitDates) apply(s *replay.Scenario, n int) (*replay.Scenario, error) {
	if len(h) == 0 {
		return s, nil
	}
	c := s.Config
	c.Fleets, c.Prices = slices.Clone(c.Fleets), config.Prices{}
	for i, dates := range h {
		charging := c.Fleets[i].ChargingOrDefault()
		charging.Simulation.Day = dates[n%len(dates)]
		c.Fleets[i].Charging = &charging
	}
	changed, err := replay.NewScenario(c, s.Signal)
	if err != nil {
		return nil, err
	}
	changed.Weather = s.Weather
	return changed, nil
}
