// Package weather reads outdoor temperatures from a file.
package weather

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/table"
)

const defaultZone = "America/New_York"

// longGap is the interval beyond which a straight line hides the daily cycle.
const longGap = 6 * time.Hour

// How messages name the options.
const (
	stationOption = "simulation.weather.station"
	columnOption  = "simulation.weather.column"
	unitOption    = "simulation.weather.unit"
	orderOption   = "simulation.weather.date_order"
	zoneOption    = "simulation.weather.zone"
)

// Options say which part of a file to read, and what it leaves unsaid.
type Options struct {
	// Station chooses the rows of one station, in any case. It is needed only
	// when the file has several.
	Station string
	// Column is the name, or the position from 1, of the temperature column.
	// It is needed only when the names do not tell.
	Column string
	// Unit is "C" or "F". It is required unless the header states it.
	Unit string
	// Zone is the IANA zone of times that state none. The default is
	// America/New_York.
	Zone string
	// DateOrder is "dmy" or "mdy". It is needed only when the dates don't settle it.
	DateOrder string
}

// A Series is the temperature at one place. It is safe for concurrent use.
type Series struct {
	Notes []string // values left out and long gaps, for the user

	points []point // at least one, in strictly increasing time
}

type point struct {
	time    time.Time
	celsius float64
	line    int
}

// Open reads one station's temperatures, whose rows may be in any order.
// Every error is a fault in the file or the options, and says on one line how
// to mend it.
func Open(path string, o Options) (*Series, error) {
	zone, err := table.LoadZone(cmp.Or(o.Zone, defaultZone))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", zoneOption, err)
	}
	t, err := table.Open(path)
	if err != nil {
		return nil, err
	}
	defer t.Close()
	if err := t.SetDateOrder(o.DateOrder, orderOption); err != nil {
		return nil, err
	}
	l, err := findLayout(t, o)
	if err != nil {
		return nil, err
	}
	s, err := l.read(t, o.Station, zone)
	if err != nil {
		return nil, err
	}
	if err := s.order(path); err != nil {
		return nil, err
	}
	s.noteGaps()
	return s, nil
}

// At returns the temperature at t, interpolated linearly. Outside the span it
// returns the nearest reading.
func (s *Series) At(t time.Time) (celsius float64) {
	i, exact := slices.BinarySearchFunc(s.points, t, func(p point, t time.Time) int { return p.time.Compare(t) })
	switch {
	case exact || i == 0:
		return s.points[i].celsius
	case i == len(s.points):
		return s.points[i-1].celsius
	}
	a, b := s.points[i-1], s.points[i]
	return a.celsius + (b.celsius-a.celsius)*float64(t.Sub(a.time))/float64(b.time.Sub(a.time))
}

// Span returns the times of the first and last reading, in UTC.
func (s *Series) Span() (first, last time.Time) {
	return s.points[0].time, s.points[len(s.points)-1].time
}

// order sorts the points and merges repeats, which must agree.
func (s *Series) order(path string) error {
	slices.SortStableFunc(s.points, func(a, b point) int { return a.time.Compare(b.time) })
	for i, b := range s.points[1:] {
		if a := s.points[i]; a.time.Equal(b.time) && a.celsius != b.celsius {
			return &table.Error{Path: path, Line: b.line, Err: fmt.Errorf(
				`line %d has another temperature for the same time; remove one, or tell stations apart in a column "station"`, a.line)}
		}
	}
	s.points = slices.CompactFunc(s.points, func(a, b point) bool { return a.time.Equal(b.time) })
	return nil
}

func (s *Series) noteGaps() {
	var longest time.Duration
	var from point
	for i, b := range s.points[1:] {
		if d := b.time.Sub(s.points[i].time); d > longest {
			longest, from = d, s.points[i]
		}
	}
	if longest > longGap {
		s.Notes = append(s.Notes, fmt.Sprintf("the longest gap between temperatures is %v, after line %d (%s)",
			longest, from.line, from.time.Format(time.RFC3339)))
	}
}
