package replay

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/table"
	"github.com/gridloop/gridloop/replay/visits"
)

// loadVisits reads the fleets' recorded visits.
func (s *Scenario) loadVisits() (err error) {
	s.visits = map[string][]visits.Visit{}
	for _, f := range s.Config.Fleets {
		if c := f.ChargingOrDefault().Simulation; c.Visits != "" {
			s.visits[f.ID], err = s.openVisits(c)
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// openVisits reads a file of visits and moves them in time, so that the chosen day of the file is played on
// the signal's first day, with their midnights aligned. For a synthetic signal that is midnight UTC.
func (s *Scenario) openVisits(c config.ChargingSimulation) ([]visits.Visit, error) {
	zone, err := table.LoadZone(cmp.Or(c.Zone, s.midnight.Location().String()))
	if err != nil {
		return nil, fmt.Errorf("charging.simulation.zone: %w", err)
	}
	r, err := visits.Open(string(c.Visits), visits.Options{Zone: zone, ZoneGiven: c.Zone != "", DateOrder: c.DateOrder, Mapping: c.Mapping})
	if err != nil {
		return nil, err
	}
	date := func(v visits.Visit) string { return v.Arrival.In(r.Zone).Format(time.DateOnly) }
	first, last := date(r.Visits[0]), date(r.Visits[len(r.Visits)-1])
	day := cmp.Or(c.Day, first)
	standIn, err := time.ParseInLocation(time.DateOnly, day, r.Zone)
	if err != nil || day < first || day > last {
		return nil, fmt.Errorf("%s: has visits from %s to %s; set charging.simulation.day to one of those dates", c.Visits, first, last)
	}
	shift := s.midnight.Sub(standIn)
	if s.Synthetic && s.startsUTCDay() {
		shift = s.Start.Sub(standIn)
	}
	during := 0
	for i := range r.Visits {
		v := &r.Visits[i]
		v.Arrival, v.Departure = v.Arrival.Add(shift), v.Departure.Add(shift)
		if v.Departure.After(s.Start) && v.Arrival.Before(s.End) {
			during++
		}
	}
	note := fmt.Sprintf("Recorded visits in the replay, which starts on their %s: %d of %d.", day, during, len(r.Visits))
	s.Notes = slices.Concat(s.Notes, r.Notes, []string{note})
	return r.Visits, nil
}
