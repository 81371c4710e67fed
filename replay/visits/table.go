package visits

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/gridloop/gridloop/internal/table"
	"github.com/gridloop/gridloop/internal/table/mapping"
)

const (
	day = 24 * time.Hour
	// longestStayHours keeps a wrong duration from overflowing.
	longestStayHours = 366 * 24
)

func (c *collector) readTable(path string) error {
	q := mapping.Request{Path: path, Kind: mapping.Visits, Key: "charging.simulation", Mapping: string(c.Mapping), DateOrder: c.DateOrder, Default: c.Zone}
	if c.ZoneGiven {
		q.Zone = c.Zone.String()
	}
	return mapping.Read(q, func(t *mapping.Table) error {
		// Times in UTC say nothing of where the site is.
		if !c.ZoneGiven && t.Location != nil && t.Location.String() != "UTC" {
			c.Zone = t.Location
		}
		return c.readRows(t)
	})
}

// readRows leaves out a visit whose energy or rating is out of range, as real exports have a few.
// If over a tenth are, the unit must be wrong, and the first is the error.
func (c *collector) readRows(t *mapping.Table) error {
	const impossible = "with an energy or a rating out of range"
	var rows int
	var firstImpossible error
	energy, rating, duration := t.Field(mapping.Energy), t.Field(mapping.Rating), t.Field(mapping.Duration)
	meterStart, chargers := t.Field(mapping.MeterStart), t.All(mapping.Charger)
	for row, err := range t.Rows() {
		if err != nil {
			return err
		}
		rows++
		s := session{charger: mapping.Label(row, chargers)}
		var errs [3]error
		s.Arrival, s.Departure, errs[0] = stay(t, row, duration)
		s.EnergyKWh, errs[1] = energyOf(t, row, energy, meterStart)
		s.RatedKW, _, errs[2] = t.Value(row, rating)
		if err := cmp.Or(errs[:]...); err != nil {
			return err
		}
		switch {
		case s.EnergyKWh < 0 || s.EnergyKWh > mostKWh:
			err = row.Errorf(energy.Index, "must be from 0 to %d kWh", mostKWh)
		case s.RatedKW < 0 || s.RatedKW > mostKW:
			err = row.Errorf(rating.Index, "must be from 0 to %d kW", mostKW)
		default:
			c.add(s)
			continue
		}
		c.leftOut[impossible]++
		firstImpossible = cmp.Or(firstImpossible, err)
	}
	if 10*c.leftOut[impossible] > rows {
		return firstImpossible
	}
	c.assumptions = t.Notes()
	if !t.NeedsZone() && !c.ZoneGiven {
		c.assumptions = append(c.assumptions, fmt.Sprintf("the site's days are taken to start at midnight in %s; %s sets another zone", c.Zone, t.Option("zone")))
	}
	return nil
}

// energyOf returns a visit's kWh, or 0 if the row doesn't tell.
func energyOf(t *mapping.Table, row table.Row, energy, meterStart *mapping.Field) (float64, error) {
	kwh, ok, err := t.Value(row, energy)
	if !ok || meterStart == nil {
		return kwh, err
	}
	before, ok, err := t.Value(row, meterStart)
	if !ok {
		return 0, err
	}
	return kwh - before, nil
}

// stay returns a row's arrival and departure, either of which is zero if it is missing. A departure
// that is only a time of day is the first such time after the arrival, or with a duration the one
// nearest to its end.
func stay(t *mapping.Table, row table.Row, duration *mapping.Field) (arrival, departure time.Time, err error) {
	arrival, date, err := instant(t, row, mapping.Arrival, time.Time{})
	if err != nil || arrival.IsZero() {
		return arrival, departure, err
	}
	var byDuration time.Time
	hours, ok, err := t.Value(row, duration)
	if ok && math.Abs(hours) <= longestStayHours {
		byDuration = arrival.Add(time.Duration(hours * float64(time.Hour)).Round(time.Second))
	}
	if err != nil || len(t.Clock(mapping.Departure).Columns) == 0 {
		return arrival, byDuration, err
	}
	departure, _, err = instant(t, row, mapping.Departure, date)
	switch {
	case err != nil || departure.IsZero():
	case !byDuration.IsZero():
		departure, _, err = instant(t, row, mapping.Departure, date.Add(byDuration.Sub(departure).Round(day)))
	case departure.Before(arrival):
		departure, _, err = instant(t, row, mapping.Departure, date.Add(day))
	}
	return arrival, departure, err
}

// instant returns a row's time in a role, and its date as written. A time of day is on orDate.
func instant(t *mapping.Table, row table.Row, r mapping.Role, orDate time.Time) (at, date time.Time, err error) {
	clock := t.Clock(r)
	for i, c := range clock.Columns {
		if row.Missing(c.Index) && clock.Part(i) != table.ZoneName {
			return at, date, nil
		}
	}
	stamp, err := clock.Stamp(row)
	if err != nil {
		return at, date, err
	}
	if !stamp.HasDate() {
		stamp.Date = orDate
	}
	// Visits overlap and come in any order, so one time says nothing about the next.
	at, exists, err := t.Instant(row, clock, stamp, table.NewTimeline(t.Location))
	if err == nil && !exists {
		err = t.SkippedTime(row, r)
	}
	return at, stamp.Date, err
}
