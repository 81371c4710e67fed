package table

import (
	"fmt"
	"math"
	"strings"
	"time"
	_ "time/tzdata" // so that zones are known on hosts without a database
)

// A Timeline turns the successive stamps of one series into instants,
// following a zone through its changes of daylight saving.
type Timeline struct {
	zone *time.Location
	last time.Time
	// lastWall is the clock's reading at last, and backwards whether the rows run newest first.
	lastWall  time.Time
	backwards bool
	// When daylight saving ends, the clocks show one hour twice. Paired is whether the file sorts that hour by
	// the clock's reading, so that each time comes twice in a row.
	paired bool
	// repeating is whether last is in that repeated hour.
	repeating bool

	// The zone's offsets shortly before and after date.
	date          time.Time
	before, after time.Duration
}

// LoadZone returns the zone with an IANA name, or with an offset like UTC-07:00. It refuses "Local", which
// would let the host change what a file means.
func LoadZone(name string) (*time.Location, error) {
	if hours, ok := parseOffsetZone(name); ok && !strings.Contains(name, "/") {
		return time.FixedZone(OffsetZone(hours), int(math.Round(hours*3600))), nil
	}
	zone, err := time.LoadLocation(name)
	if err != nil || zone == time.Local {
		return nil, fmt.Errorf("unknown time zone %q; use a name like America/New_York or UTC", name)
	}
	return zone, nil
}

// StandardZone returns the zone that keeps another's standard time all through a year.
func StandardZone(zone *time.Location, year int) *time.Location {
	_, january := time.Date(year, time.January, 1, 0, 0, 0, 0, zone).Zone()
	_, july := time.Date(year, time.July, 1, 0, 0, 0, 0, zone).Zone()
	seconds := min(january, july)
	return time.FixedZone(OffsetZone(float64(seconds)/3600), seconds)
}

// NewTimeline returns a timeline on which stamps without a zone are in zone.
func NewTimeline(zone *time.Location) *Timeline { return &Timeline{zone: zone} }

// Instant returns the UTC time of the next stamp, which must have a date. It is not ok if the clocks skip that
// time. A time that they show twice is taken for the first of the two instants in the series' direction,
// unless the series has already passed that one.
func (l *Timeline) Instant(s Stamp) (t time.Time, ok bool) {
	wall := s.Date.Add(s.Clock)
	if s.Zoned {
		l.last = wall.Add(-s.Offset)
		return l.last, true
	}
	if date := wall.Truncate(day); !date.Equal(l.date) {
		l.date, l.before, l.after = date, l.offset(date.Add(-day)), l.offset(date.Add(2*day))
	}
	t, later := wall.Add(-l.before), wall.Add(-l.after)
	fits, laterFits := true, false
	if l.before != l.after {
		fits, laterFits = l.offset(t) == l.before, l.offset(later) == l.after
	}
	switch {
	case fits && laterFits:
		t = l.choose(wall, t, later)
	case fits || laterFits:
		if laterFits {
			t = later
		}
		l.paired, l.repeating, l.backwards = false, false, wall.Before(l.lastWall)
	default:
		return time.Time{}, false
	}
	l.last, l.lastWall = t, wall
	return t, true
}

// choose returns one of the two instants at which the clocks show wall.
func (l *Timeline) choose(wall, first, second time.Time) time.Time {
	// A file that starts just after the repeated hour and runs into it is also newest first.
	entersFromAfter := !l.repeating && l.last.After(second) && l.lastWall.Sub(wall) <= time.Hour
	l.backwards = l.backwards || entersFromAfter
	l.repeating = true
	passed := !first.After(l.last)
	if l.backwards {
		first, second = second, first
		passed = !first.Before(l.last)
	}
	if wall.Equal(l.lastWall) {
		l.paired = true
		return second
	}
	if passed && !l.paired {
		return second
	}
	return first
}

func (l *Timeline) offset(t time.Time) time.Duration {
	_, seconds := t.In(l.zone).Zone()
	return time.Duration(seconds) * time.Second
}
