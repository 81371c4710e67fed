package weather

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/gridloop/gridloop/internal/table"
)

// The air outdoors stays within these, so a value beyond them is in another
// unit or is a code for a missing one.
const (
	coldestCelsius = -90
	hottestCelsius = 60
)

// maxListed is how many stations a message names.
const maxListed = 10

var (
	stationNames     = []string{"station", "station_id", "station_name", "origin", "site", "location", "airport", "city"}
	temperatureNames = []string{
		"temp", "temperature", "tmp", "air_temp", "air_temperature", "outdoor", "outdoor_temp", "outdoor_temperature",
		"dry_bulb", "dry_bulb_temperature", "hourly_dry_bulb_temperature", "temperature_2m", "t2m",
	}
)

// A layout says where a table keeps the weather.
type layout struct {
	times       table.Times
	temperature int
	station     int // -1 if there is no such column
	unit        unit
}

func findLayout(t *table.Reader, o Options) (layout, error) {
	if len(t.Head()) == 0 {
		return layout{}, t.Errorf("no rows of temperatures")
	}
	l := layout{times: t.Times(), station: -1}
	if len(l.times.Columns) == 0 {
		return layout{}, t.Errorf("no column of times like 2026-07-01 14:00 among %s", table.List(t.Columns))
	}
	if found := t.Find(stationNames...); len(found) > 0 {
		l.station = found[0].Index
	} else if o.Station != "" {
		return layout{}, t.Errorf(`%s is %q, but there is no column "station"`, stationOption, o.Station)
	}
	c, err := l.temperatureColumn(t, o.Column)
	if err != nil {
		return layout{}, err
	}
	l.temperature = c.Index
	l.unit, err = findUnit(t, c, o.Unit)
	return l, err
}

// temperatureColumn returns the chosen column, or else the only one named as
// a temperature, or else the only one of numbers.
func (l layout) temperatureColumn(t *table.Reader, choice string) (table.Column, error) {
	if choice != "" {
		return t.Pick(choice, columnOption)
	}
	var named, numbers []table.Column
	for _, c := range t.Columns {
		if c.Index == l.station || slices.Contains(l.times.Columns, c) {
			continue
		}
		if name, _ := cutUnit(c); (table.Column{Name: name}).Is(temperatureNames...) || c.Is(temperatureNames...) {
			named = append(named, c)
		}
		if c.Kind == table.Number {
			numbers = append(numbers, c)
		}
	}
	if len(named) == 0 {
		named = numbers
	}
	switch len(named) {
	case 0:
		return table.Column{}, t.Errorf("no column of temperatures among %s", table.List(t.Columns))
	case 1:
		return named[0], nil
	}
	return table.Column{}, t.Errorf("any of %s could be the temperature; choose one with %s", table.List(named), columnOption)
}

// read returns a station's points in file order.
func (l layout) read(t *table.Reader, station string, zone *time.Location) (*Series, error) {
	var s Series
	var stations []string
	var unusable, firstUnusable int
	timeline := table.NewTimeline(zone)
	for row, err := range t.Rows() {
		if err != nil {
			return nil, err
		}
		if l.station >= 0 {
			name := row.Text(l.station)
			same := func(other string) bool { return sameStation(name, other) }
			if len(stations) <= maxListed && !slices.ContainsFunc(stations, same) {
				stations = append(stations, name)
			}
			if station == "" && len(stations) > 1 || station != "" && !same(station) {
				continue
			}
		}
		p, ok, err := l.point(row, timeline)
		if err != nil {
			return nil, err
		}
		if ok {
			s.points = append(s.points, p)
		} else if unusable++; unusable == 1 {
			firstUnusable = row.Line
		}
	}
	switch {
	case station == "" && len(stations) > 1:
		return nil, t.Errorf("there are several stations; set %s to one of %s", stationOption, list(stations))
	case len(s.points)+unusable == 0:
		return nil, t.Errorf("no station %q; set %s to one of %s", station, stationOption, list(stations))
	case len(s.points) == 0:
		return nil, t.Errorf("column %v has no temperatures", t.Columns[l.temperature])
	case unusable > 0:
		s.Notes = append(s.Notes, fmt.Sprintf("rows left out for having no temperature, or a time that the clocks skip: %d, the first on line %d", unusable, firstUnusable))
	}
	return &s, nil
}

// point reads one row, which is not ok if it lacks a value or its time never was.
func (l layout) point(row table.Row, timeline *table.Timeline) (p point, ok bool, err error) {
	stamp, err := l.times.Stamp(row)
	if err != nil {
		return point{}, false, err
	}
	if !stamp.HasDate() {
		return point{}, false, row.Errorf(l.times.Columns[0].Index, "has no date; write it like 2026-07-01 14:00")
	}
	at, exists := timeline.Instant(stamp)
	if !exists || row.Missing(l.temperature) {
		return point{}, false, nil
	}
	v, err := row.Float(l.temperature)
	if err != nil {
		return point{}, false, err
	}
	c := l.unit.toCelsius(v)
	if c < coldestCelsius || c > hottestCelsius {
		return point{}, false, row.Errorf(l.temperature, "is not an outdoor temperature in °%s; check %s, or empty the cell if it has no value", l.unit, unitOption)
	}
	return point{at, c, row.Line}, true, nil
}

// sameStation ignores case, a final full stop and Unicode's spellings of a letter.
func sameStation(a, b string) bool {
	plain := func(s string) string { return strings.TrimSuffix(norm.NFKC.String(s), ".") }
	return strings.EqualFold(plain(a), plain(b))
}

func list(stations []string) string {
	var quoted []string
	for i, name := range stations {
		if name = fmt.Sprintf("%q", name); i == maxListed {
			name = "…"
		}
		quoted = append(quoted, name)
	}
	return strings.Join(quoted, ", ")
}
