// Package weather reads outdoor temperatures and sunshine from a file.
//
// This package serves the gridloop command, and is not meant for other programs.
package weather

import (
	"fmt"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/table/mapping"
)

const defaultZone = "America/New_York"

// longGap is the interval beyond which a straight line hides the daily cycle.
const longGap = 6 * time.Hour

// A value beyond these is in another unit, or is a code for a missing one. A sensor of sunshine
// reads a little below zero at night.
const (
	coldestCelsius, hottestCelsius = -90, 60
	darkestWPerM2, brightestWPerM2 = -50, 1800
)

// Options say which part of a file to read, and what it leaves unsaid.
type Options struct {
	// Station chooses the rows of one station, in any case. It is needed only
	// when the file has several.
	Station string
	// Column is the name, or the position from 1, of the temperature column.
	// It is needed only when the names do not tell.
	Column string
	// Unit is "C", "F" or "K". It is required unless the file states it.
	Unit string
	// Zone is the IANA zone of times that state none. The default is the one that the file names, or
	// else America/New_York.
	Zone string
	// DateOrder is "dmy" or "mdy". It is needed only when the dates don't settle it.
	DateOrder string
	// Mapping can state all of the above and more. It takes precedence.
	Mapping config.Mapping
	// Year is the year in which to date a typical meteorological year, whose months come from several. The
	// default is that of its first month.
	Year int
}

// A Series is the weather at one place. It is safe for concurrent use.
type Series struct {
	Notes []string // assumptions, values left out and long gaps, for the user

	celsius mapping.Series // never empty
	sun     mapping.Series // in W/m²
}

// Open reads one station's weather, whose rows may be in any order. Every error is a fault in the file or the
// options, and says on one line how to fix it.
func Open(path string, o Options) (s *Series, err error) {
	q := mapping.Request{
		Path: path, Kind: mapping.Weather, Key: "simulation.weather", Mapping: string(o.Mapping),
		Station: o.Station, Column: o.Column, Unit: o.Unit, Zone: o.Zone, DefaultZone: defaultZone, DateOrder: o.DateOrder,
	}
	err = mapping.Read(q, func(t *mapping.Table) (err error) {
		s, err = read(t, o.Year)
		return err
	})
	return s, err
}

func read(t *mapping.Table, year int) (*Series, error) {
	var s Series
	var unusable, badSun mapping.Tally
	var dates, sunDates []time.Time
	temperature, sunshine := t.Field(mapping.Temperature), t.Field(mapping.Sunshine)
	for rec, err := range t.Records() {
		if err != nil {
			return nil, err
		}
		if slices.Contains(rec.Fields, sunshine) && !rec.Time.IsZero() {
			// The temperature is of use without it, so a fault here refuses nothing.
			if v, ok, _ := t.Value(rec.Row, sunshine); ok && v >= darkestWPerM2 && v <= brightestWPerM2 {
				s.sun, sunDates = append(s.sun, rec.Point(max(v, 0))), append(sunDates, rec.Date)
			} else {
				badSun.Add(rec.Line)
			}
		}
		if !slices.Contains(rec.Fields, temperature) {
			continue
		}
		switch c, ok, err := t.Value(rec.Row, temperature); {
		case err != nil:
			return nil, err
		case !ok || rec.Time.IsZero():
			unusable.Add(rec.Line)
		case c < coldestCelsius || c > hottestCelsius:
			return nil, rec.Errorf(temperature.Index, "is not an outdoor temperature in °%s; check %s, or list it as missing in %s",
				temperature.Unit, t.Option("unit"), t.Option("mapping"))
		default:
			s.celsius, dates = append(s.celsius, rec.Point(c)), append(dates, rec.Date)
		}
	}
	if len(s.celsius) == 0 {
		return nil, t.Errorf("column %v has no temperatures", temperature)
	}
	s.Notes = slices.Concat(t.Notes(),
		unusable.Note("rows left out for having no temperature, or a time that the clocks skip"),
		badSun.Note("rows with no usable sunshine"))
	if isTypicalYear(dates) {
		if year == 0 {
			year = dates[0].Year()
		}
		s.celsius, s.sun = moveToYear(s.celsius, dates, year), moveToYear(s.sun, sunDates, year)
		s.Notes = append(s.Notes, fmt.Sprintf("its months are from several years, so it is read as a typical year, dated %d", year))
	}
	var err error
	s.celsius, err = t.Order(s.celsius, mapping.Temperature)
	if err != nil {
		return nil, err
	}
	s.sun, err = t.Order(s.sun, mapping.Sunshine)
	if err != nil {
		return nil, err
	}
	if len(s.sun) > 0 {
		centre(s.sun, sunshine.Timing)
	}
	s.noteGaps()
	return &s, nil
}

// centre moves each mean over an interval to that interval's middle.
func centre(s mapping.Series, timing string) {
	half := s.Interval() / 2
	shift := map[string]time.Duration{mapping.Starting: half, mapping.Ending: -half}[timing]
	for i := range s {
		s[i].Move(shift)
	}
}

// At returns the temperature at t, interpolated linearly. Outside the span it
// returns the nearest reading.
func (s *Series) At(t time.Time) (celsius float64) { return s.celsius.At(t) }

// SunAt returns the sunshine on level ground at t, in W/m², interpolated linearly. It is not ok
// if the file has no reading of it within three hours.
func (s *Series) SunAt(t time.Time) (wPerM2 float64, ok bool) {
	i, _ := slices.BinarySearchFunc(s.sun, t.Add(-longGap/2), func(p mapping.Point, t time.Time) int { return p.Time().Compare(t) })
	if i == len(s.sun) || s.sun[i].Time().Sub(t) > longGap/2 {
		return 0, false
	}
	return s.sun.At(t), true
}

// Span returns the times of the first and last reading, in UTC.
func (s *Series) Span() (first, last time.Time) {
	return s.celsius[0].Time(), s.celsius[len(s.celsius)-1].Time()
}

func (s *Series) noteGaps() {
	var longest time.Duration
	var from mapping.Point
	for i, b := range s.celsius[1:] {
		if d := b.Time().Sub(s.celsius[i].Time()); d > longest {
			longest, from = d, s.celsius[i]
		}
	}
	if longest > longGap {
		s.Notes = append(s.Notes, fmt.Sprintf("the longest gap between temperatures is %v, after line %d (%s)",
			longest, from.Line, from.Time().Format(time.RFC3339)))
	}
}
