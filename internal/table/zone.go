package table

import (
	"fmt"
	"time"
	_ "time/tzdata" // so that zones are known on hosts without a database
)

// A Timeline turns the successive stamps of one series into instants,
// following a zone through its changes of daylight saving.
type Timeline struct {
	zone *time.Location
	last time.Time

	// The zone's offsets shortly before and after date.
	date          time.Time
	before, after time.Duration
}

// LoadZone returns the zone with an IANA name. It refuses "Local", which
// would let the host change what a file means.
func LoadZone(name string) (*time.Location, error) {
	zone, err := time.LoadLocation(name)
	if err != nil || zone == time.Local {
		return nil, fmt.Errorf("unknown time zone %q; use a name like America/New_York or UTC", name)
	}
	return zone, nil
}

// NewTimeline returns a timeline on which stamps without a zone are in zone.
func NewTimeline(zone *time.Location) *Timeline { return &Timeline{zone: zone} }

// Instant returns the UTC time of the next stamp, which must have a date.
// A time that the clocks show twice is the earlier instant, unless the series
// has already reached that. A time that the clocks skip is not ok.
func (l *Timeline) Instant(s Stamp) (t time.Time, ok bool) {
	wall := s.Date.Add(s.Clock)
	if s.Zoned {
		l.last = wall.Add(-s.Offset)
		return l.last, true
	}
	if !s.Date.Equal(l.date) {
		l.date, l.before, l.after = s.Date, l.offset(s.Date.Add(-day)), l.offset(s.Date.Add(2*day))
	}
	t = wall.Add(-l.before)
	if l.before != l.after {
		other := wall.Add(-l.after)
		fits, otherFits := l.offset(t) == l.before, l.offset(other) == l.after
		if !fits && !otherFits {
			return time.Time{}, false
		}
		if !fits || otherFits && !t.After(l.last) {
			t = other
		}
	}
	l.last = t
	return t, true
}

func (l *Timeline) offset(t time.Time) time.Duration {
	_, seconds := t.In(l.zone).Zone()
	return time.Duration(seconds) * time.Second
}
