// Package awards reads a file of awarded capacity, and turns it into messages.
package awards

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/table"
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
}

type period struct {
	wire.AwardPeriod
	line int
	zone *time.Location // of a daily period
}

// Open reads c's file of awards. An error is a fault in the file.
func Open(c config.Config) (*Schedule, error) {
	zone, err := table.LoadZone(cmp.Or(c.Awards.Zone, defaultZone))
	if err != nil {
		return nil, fmt.Errorf("awards.zone: %w", err)
	}
	t, err := table.Open(string(c.Awards.File))
	if err != nil {
		return nil, err
	}
	defer t.Close()
	if err := t.SetDateOrder(c.Awards.DateOrder, "awards.date_order"); err != nil {
		return nil, err
	}
	s := &Schedule{ids: c.Sellers(), periods: map[string][]period{}}
	l, err := findLayout(t, s.ids, zone)
	if err != nil {
		return nil, err
	}
	s.daily = l.daily()
	for row, err := range t.Rows() {
		if err != nil {
			return nil, err
		}
		id, p, err := l.read(row)
		if err != nil {
			return nil, err
		}
		s.periods[id] = append(s.periods[id], p)
	}
	for _, id := range s.ids {
		if err := complete(s.periods[id], t.Path); err != nil {
			return nil, err
		}
		if p := s.periods[id]; s.daily && len(p) > 1 && p[len(p)-1].End.After(p[0].Start.Add(day)) {
			return nil, overlap(t.Path, p[len(p)-1], p[0])
		}
	}
	return s, nil
}

// layout is where a file keeps each part of a period.
type layout struct {
	start      table.Times
	end, fleet []table.Column // empty if the file has none
	timeZone   []table.Column // likewise
	capacity   table.Column
	kwPerUnit  float64
	ids        []string
	zone       *time.Location
	starts     map[string]*table.Timeline // by fleet, for the hour that clocks show twice
}

func findLayout(t *table.Reader, ids []string, zone *time.Location) (*layout, error) {
	l := &layout{
		start: t.Times(), end: t.Find("end", "to", "until"), fleet: t.Find("fleet", "id"), ids: ids, zone: zone,
		timeZone: t.Find("time_zone"), starts: map[string]*table.Timeline{},
	}
	if named := t.Find("start", "from"); len(named) == 1 && named[0].Kind != table.Clock {
		l.start.Columns = named
	}
	for _, id := range ids {
		l.starts[id] = table.NewTimeline(zone)
	}
	var capacities []table.Column
	for _, c := range t.Columns {
		for unit, kw := range map[string]float64{"kw": 1, "mw": 1000} {
			if words := c.Words(); slices.Contains(words, unit) && (slices.Contains(words, "capacity") || slices.Contains(words, "award")) {
				l.capacity, l.kwPerUnit, capacities = c, kw, append(capacities, c)
			}
		}
	}
	switch {
	case l.kwPerUnit == 0:
		return nil, t.Errorf("needs a column capacity_kw or capacity_mw; it has %s", table.List(t.Columns))
	case len(capacities) > 1:
		return nil, t.Errorf("any of %s could be the award; keep one, and rename the others", table.List(capacities))
	case len(l.start.Columns) == 0 || len(l.end) > 0 && l.start.Columns[0] == l.end[0]:
		return nil, t.Errorf("needs a column start, with the time at which each period begins")
	case len(l.fleet) == 0 && len(ids) != 1:
		return nil, t.Errorf("needs a column fleet, since the configuration has %d that follow the signal, and no portfolio", len(ids))
	}
	return l, nil
}

func (l *layout) read(row table.Row) (id string, p period, err error) {
	if len(l.fleet) == 0 {
		id = l.ids[0]
	} else if id = row.Text(l.fleet[0].Index); l.starts[id] == nil {
		return "", p, row.Errorf(l.fleet[0].Index, "is not one of the fleets: %.200s", strings.Join(l.ids, ", "))
	}
	capacity, err := row.Float(l.capacity.Index)
	if err != nil {
		return "", p, err
	}
	if capacity < 0 || capacity*l.kwPerUnit > 1e7 {
		return "", p, row.Errorf(l.capacity.Index, "is not a capacity from 0 to 10 GW")
	}
	p.line, p.CapacityKW = row.Line, new(capacity*l.kwPerUnit)

	start, err := l.start.Stamp(row)
	if err != nil {
		return "", p, err
	}
	if l.daily() {
		err = l.readDaily(row, start, &p)
		return id, p, err
	}
	if p.Start, err = instant(l.starts[id], start); err != nil {
		return "", p, row.Errorf(l.start.Columns[0].Index, "%v", err)
	}
	if len(l.end) == 0 || row.Missing(l.end[0].Index) {
		return id, p, nil
	}
	end, err := row.Stamp(l.end[0].Index, l.start.Order)
	if err != nil {
		return "", p, err
	}
	p.End, err = l.endAfter(p.Start, start.Date, end)
	if err != nil {
		return "", p, row.Errorf(l.end[0].Index, "%v", err)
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
