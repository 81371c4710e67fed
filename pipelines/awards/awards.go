// Package awards reads a file of awarded capacity, and turns it into messages.
//
// This package serves the gridloop command, and is not meant for other programs.
package awards

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/table"
	"github.com/gridloop/gridloop/internal/table/mapping"
	"github.com/gridloop/gridloop/wire"
)

const (
	defaultZone = "America/New_York"
	// horizon is how far ahead a message announces awards. They are announced again
	// every hour.
	horizon = 7 * 24 * time.Hour
	// longestOpen is the length of a period with no end and no close successor.
	longestOpen = time.Hour
)

// Schedule is the content of a file: each seller's periods, in order.
type Schedule struct {
	ids     []string
	periods map[string][]period
	daily   bool // whether the periods are times of day, dated anyDay
	notes   []string
}

// Notes states what was assumed in reading the file.
func (s *Schedule) Notes() []string { return s.notes }

type period struct {
	wire.AwardPeriod
	line int
	zone *time.Location // of a daily period
}

// Open reads c's file of awards. An error is a fault in the file.
func Open(c config.Config) (*Schedule, error) {
	s := &Schedule{ids: c.Sellers(), periods: map[string][]period{}}
	q := mapping.Request{
		Path: string(c.Awards.File), Kind: mapping.Awards, Key: "awards", Mapping: string(c.Awards.Mapping),
		Zone: c.Awards.Zone, DefaultZone: defaultZone, DateOrder: c.Awards.DateOrder,
	}
	if err := mapping.Read(q, s.read); err != nil {
		return nil, err
	}
	return s, nil
}

func (s *Schedule) read(t *mapping.Table) error {
	l, err := newLayout(t, s.ids)
	if err != nil {
		return err
	}
	s.daily = l.daily()
	for row, err := range t.Rows() {
		if err != nil {
			return err
		}
		id, p, err := l.read(row)
		if err != nil {
			return err
		}
		s.periods[id] = append(s.periods[id], p)
	}
	for _, id := range s.ids {
		if err := complete(s.periods[id], t.Reader.Path); err != nil {
			return err
		}
		if p := s.periods[id]; s.daily && len(p) > 1 && p[len(p)-1].End.After(p[0].Start.Add(day)) {
			return overlap(t.Reader.Path, p[len(p)-1], p[0])
		}
	}
	s.notes = t.Notes()
	return nil
}

// layout is where a file keeps each part of a period.
type layout struct {
	*mapping.Table
	start, end      table.Times    // end has no columns if the file has none
	fleet, timeZone *mapping.Field // likewise nil
	capacity        *mapping.Field
	ids             []string
	zone            *time.Location
	starts          map[string]*table.Timeline // by fleet, for the hour that clocks show twice
}

func newLayout(t *mapping.Table, ids []string) (*layout, error) {
	l := &layout{
		Table: t, start: t.Clock(mapping.Start), end: t.Clock(mapping.End), ids: ids, zone: t.Location, starts: map[string]*table.Timeline{},
		fleet: t.Field(mapping.Fleet), timeZone: t.Field(mapping.Zone), capacity: t.Field(mapping.Capacity),
	}
	for _, id := range ids {
		l.starts[id] = table.NewTimeline(l.zone)
	}
	if l.fleet == nil && len(ids) != 1 {
		return nil, t.Errorf("needs a column fleet, since the configuration has %d that follow the signal, and no portfolio", len(ids))
	}
	return l, nil
}

func (l *layout) read(row table.Row) (id string, p period, err error) {
	if l.fleet == nil {
		id = l.ids[0]
	} else {
		id = row.Text(l.fleet.Index)
	}
	if l.starts[id] == nil {
		return "", p, row.Errorf(l.fleet.Index, "is not one of the fleets: %.200s", strings.Join(l.ids, ", "))
	}
	kw, ok, err := l.Value(row, l.capacity)
	if err != nil {
		return "", p, err
	}
	if !ok || kw < 0 || kw > 1e7 {
		return "", p, row.Errorf(l.capacity.Index, "is not a capacity from 0 to 10 GW")
	}
	p.line, p.CapacityKW = row.Line, &kw

	start, err := l.start.Stamp(row)
	if err != nil {
		return "", p, err
	}
	if l.daily() {
		err = l.readDaily(row, start, &p)
		return id, p, err
	}
	p.Start, err = instant(l.starts[id], start)
	if err != nil {
		return "", p, row.Errorf(l.start.Columns[0].Index, "%v", err)
	}
	if len(l.end.Columns) == 0 || row.Missing(l.end.Columns[0].Index) {
		return id, p, nil
	}
	end, err := l.end.Stamp(row)
	if err != nil {
		return "", p, err
	}
	p.End, err = l.endAfter(p.Start, start.Date, end)
	if err != nil {
		return "", p, row.Errorf(l.end.Columns[0].Index, "%v", err)
	}
	return id, p, nil
}

// endAfter returns the first time after start that end can mean. A time alone is on the
// start's date or the next.
func (l *layout) endAfter(start, date time.Time, end table.Stamp) (time.Time, error) {
	dates := []time.Time{end.Date}
	if !end.HasDate() {
		dates = []time.Time{date, date.AddDate(0, 0, 1)}
	}
	for _, end.Date = range dates {
		timeline := table.NewTimeline(l.zone)
		midnight := start.UTC().Truncate(24 * time.Hour)
		timeline.Instant(table.Stamp{Date: midnight, Clock: start.Sub(midnight), Zoned: true})
		t, err := instant(timeline, end)
		if err != nil { // a period may end at the moment when the clocks go forward
			before := end
			before.Clock -= time.Nanosecond
			t, err = instant(timeline, before)
			t = t.Add(time.Nanosecond)
		}
		if err != nil || t.After(start) {
			return t, err
		}
	}
	return time.Time{}, errors.New("is not after the period's start")
}

func instant(timeline *table.Timeline, s table.Stamp) (time.Time, error) {
	if !s.HasDate() {
		return time.Time{}, errors.New("has no date")
	}
	t, ok := timeline.Instant(s)
	if !ok {
		return t, errors.New("is a time that the clocks skip; check awards.zone")
	}
	if t.Year() < 1971 || t.Year() > 2199 {
		return t, errors.New("is not a time between 1971 and 2199")
	}
	return t, nil
}

// complete sorts periods, gives those without an end the file's usual length, and
// refuses an overlap.
func complete(periods []period, path string) error {
	slices.SortStableFunc(periods, func(a, b period) int { return a.Start.Compare(b.Start) })
	length := longestOpen
	for i := 1; i < len(periods); i++ {
		if gap := periods[i].Start.Sub(periods[i-1].Start); gap > 0 {
			length = min(length, gap)
		}
	}
	for i := range periods {
		p := &periods[i]
		if p.End.IsZero() {
			p.End = p.Start.Add(length)
		}
		if i > 0 && p.Start.Before(periods[i-1].End) {
			return overlap(path, *p, periods[i-1])
		}
	}
	return nil
}

func overlap(path string, p, other period) error {
	return &table.Error{Path: path, Line: p.line, Err: fmt.Errorf("the period overlaps that of line %d", other.line)}
}

// Messages returns a wire.Award for each seller, which replaces its schedule with the
// periods of the week from now.
func (s *Schedule) Messages(now time.Time) []wire.Message {
	var out []wire.Message
	from, to := now.Add(-time.Hour), now.Add(horizon)
	for _, id := range s.ids {
		m := wire.Award{Fleet: id, Time: now, Replace: true}
		for _, p := range s.periods[id] {
			if s.daily {
				m.Periods = slices.AppendSeq(m.Periods, p.repeats(from, to))
			} else if p.End.After(from) && p.Start.Before(to) {
				m.Periods = append(m.Periods, p.AwardPeriod)
			}
		}
		slices.SortFunc(m.Periods, func(a, b wire.AwardPeriod) int { return a.Start.Compare(b.Start) })
		out = append(out, m)
	}
	return out
}
