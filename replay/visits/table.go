package visits

import (
	"cmp"
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/table"
)

// absent is the index of an optional column that a table lacks.
const absent = -1

// layout is where a table keeps each part of a visit.
type layout struct {
	arrival, departure, energy, rating, charger int

	order table.DateOrder
	zone  *time.Location
}

func readTable(path string, c *collector) error {
	r, err := table.Open(path)
	if err != nil {
		return err
	}
	defer r.Close()
	if err := r.SetDateOrder(c.dateOrder, "charging.simulation.date_order"); err != nil {
		return err
	}
	l, err := findLayout(r, c.zone)
	if err != nil {
		return err
	}
	for row, err := range r.Rows() {
		if err != nil {
			return err
		}
		s, err := l.session(row)
		if err != nil {
			return err
		}
		c.add(s)
	}
	return nil
}

func findLayout(r *table.Reader, zone *time.Location) (layout, error) {
	var err error
	find := func(required bool, names ...string) int {
		switch found := r.Find(names...); {
		case len(found) > 1:
			err = cmp.Or(err, r.Errorf("has several columns that could be %q: %s", names[0], table.List(found)))
		case len(found) == 1 && slices.ContainsFunc(found[0].Words(), isOtherUnit):
			err = cmp.Or(err, r.Errorf("column %s must be in kW or kWh", found[0]))
		case len(found) == 1:
			return found[0].Index
		case required:
			err = cmp.Or(err, r.Errorf("has no column named %q; its columns are %s", names[0], table.List(r.Columns)))
		}
		return absent
	}
	l := layout{
		arrival:   find(true, "arrival", "arrival_time", "connection_time", "start", "start_time", "plug_in"),
		departure: find(true, "departure", "departure_time", "disconnect_time", "end", "end_time", "plug_out", "deadline"),
		energy:    find(true, "energy_kwh", "energy", "kwh", "kwh_delivered"),
		rating:    find(false, "rated_kw", "rating", "max_kw", "max_power"),
		charger:   find(false, "charger", "charger_id", "station", "station_id"),
		order:     r.Times().Order, zone: zone,
	}
	return l, err
}

func isOtherUnit(word string) bool { return slices.Contains([]string{"w", "wh", "mw", "mwh"}, word) }

func (l layout) session(row table.Row) (s session, err error) {
	var errs [4]error
	s.Arrival, errs[0] = l.instant(row, l.arrival)
	s.Departure, errs[1] = l.instant(row, l.departure)
	s.EnergyKWh, errs[2] = amount(row, l.energy, mostKWh)
	s.RatedKW, errs[3] = amount(row, l.rating, mostKW)
	if l.charger != absent {
		s.charger = row.Text(l.charger)
	}
	return s, cmp.Or(errs[:]...)
}

func (l layout) instant(row table.Row, col int) (time.Time, error) {
	if row.Missing(col) {
		return time.Time{}, nil
	}
	stamp, err := row.Stamp(col, l.order)
	if err != nil {
		return time.Time{}, err
	}
	if !stamp.HasDate() {
		return time.Time{}, row.Errorf(col, "has no date")
	}
	// Visits overlap and come in any order, so one time says nothing about the next.
	t, ok := table.NewTimeline(l.zone).Instant(stamp)
	if !ok {
		return time.Time{}, row.Errorf(col, "is a time that the clocks skip in %s; check charging.simulation.zone", l.zone)
	}
	return t, nil
}

func amount(row table.Row, col int, most float64) (float64, error) {
	if col == absent || row.Missing(col) {
		return 0, nil
	}
	v, err := row.Float(col)
	if err == nil && (v < 0 || v > most) {
		err = row.Errorf(col, "must be from 0 to %g", most)
	}
	return v, err
}
