package awards

import (
	"iter"
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/table"
	"github.com/gridloop/gridloop/wire"
)

const day = 24 * time.Hour

// anyDay is the date on which daily periods are kept, as readings of the clock.
var anyDay = time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)

// Hourly returns the schedule that awards id the same capacities every day, by the hour
// in zone.
func Hourly(id string, zone *time.Location, capacityKW [24]float64) *Schedule {
	periods := make([]period, len(capacityKW))
	for hour, kw := range capacityKW {
		start := anyDay.Add(time.Duration(hour) * time.Hour)
		periods[hour] = period{AwardPeriod: wire.AwardPeriod{Start: start, End: start.Add(time.Hour), CapacityKW: &kw}, zone: zone}
	}
	return &Schedule{ids: []string{id}, periods: map[string][]period{id: periods}, daily: true}
}

// daily reports whether the file's starts are times of day.
func (l *layout) daily() bool { return l.start.Columns[0].Kind == table.Clock }

// readDaily sets the times and the zone of p.
func (l *layout) readDaily(row table.Row, start table.Stamp, p *period) (err error) {
	const notClock = "is not a plain time of day, as a daily award needs; awards.zone gives the zone"
	if start.HasDate() || start.Zoned || start.Clock >= day {
		return row.Errorf(l.start.Columns[0].Index, notClock)
	}
	p.Start, p.zone = anyDay.Add(start.Clock), l.zone
	if l.timeZone != nil && !row.Missing(l.timeZone.Index) {
		p.zone, err = table.LoadZone(row.Text(l.timeZone.Index))
		if err != nil {
			return row.Errorf(l.timeZone.Index, "is not a time zone such as %s", defaultZone)
		}
	}
	if len(l.end.Columns) == 0 || row.Missing(l.end.Columns[0].Index) {
		return nil
	}
	end, err := l.end.Stamp(row)
	if err != nil {
		return err
	}
	if end.HasDate() || end.Zoned {
		return row.Errorf(l.end.Columns[0].Index, notClock)
	}
	p.End = anyDay.Add(end.Clock)
	if !p.End.After(p.Start) {
		p.End = p.End.Add(day)
	}
	return nil
}

// repeats yields the spans that overlap from..to in which the clocks show a time within
// the daily period p. A change of the clocks cuts a span in two.
func (p period) repeats(from, to time.Time) iter.Seq[wire.AwardPeriod] {
	return func(yield func(wire.AwardPeriod) bool) {
		for at := from; at.Before(to); {
			_, offset := at.In(p.zone).Zone()
			since, until := at.In(p.zone).ZoneBounds()
			if at.After(from) {
				since = at
			}
			if until.IsZero() {
				until = to.Add(day)
			} else if !until.After(at) { // ZoneBounds can end a leap year a day early
				until = at.Add(day)
			}
			first := at.Truncate(day).Add(p.Start.Sub(anyDay) - time.Duration(offset)*time.Second - 3*day)
			for t := first; t.Before(to); t = t.Add(day) {
				start := slices.MaxFunc([]time.Time{t, since}, time.Time.Compare)
				end := slices.MinFunc([]time.Time{t.Add(p.End.Sub(p.Start)), until}, time.Time.Compare)
				if end.After(start) && end.After(from) && !yield(wire.AwardPeriod{Start: start.UTC(), End: end.UTC(), CapacityKW: p.CapacityKW}) {
					return
				}
			}
			at = until
		}
	}
}
