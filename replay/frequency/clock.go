package frequency

import (
	"math"
	"regexp"
	"time"

	"github.com/gridloop/gridloop/internal/table"
)

const (
	day = 24 * time.Hour
	// maxElapsed bounds a column of seconds, well short of overflowing a Duration.
	maxElapsed = 366 * day
)

// firstDay dates a trace that has no dates.
var firstDay = time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)

var secondsName = regexp.MustCompile(`(?i)^(t|time|elapsed|(t|time|elapsed)?[ _]?[(\[]?(s|secs?|seconds?)[)\]]?)$`)

// A clock places successive rows in time, by the columns that it reads.
type clock struct {
	columns []table.Column
	read    func(table.Row) (time.Time, error)
}

func findClock(r *table.Reader, zone *time.Location) (clock, error) {
	if times := r.Times(); len(times.Columns) > 0 {
		return stampClock(times, zone), nil
	}
	for _, c := range r.Columns {
		// The whole name counts, so that "time (ms)" doesn't pass for seconds.
		if c.Kind == table.Number && secondsName.MatchString(c.Name) {
			return secondsClock(c), nil
		}
	}
	return clock{}, r.Errorf("has no column of times, nor one of seconds with a name like time_s")
}

// stampClock reads the rows' own times. Those without a date move to the next day when they
// pass midnight.
func stampClock(times table.Times, zone *time.Location) clock {
	timeline, previous := table.NewTimeline(zone), table.Stamp{Date: firstDay}
	return clock{times.Columns, func(row table.Row) (time.Time, error) {
		stamp, err := times.Stamp(row)
		if err != nil {
			return time.Time{}, err
		}
		if !stamp.HasDate() {
			if stamp.Date = previous.Date; previous.Clock-stamp.Clock > day/2 {
				stamp.Date = stamp.Date.Add(day)
			}
		}
		previous = stamp
		at, ok := timeline.Instant(stamp)
		if !ok {
			return at, row.Errorf(times.Columns[0].Index, "is a time that the clocks skip; check %s", zoneOption)
		}
		return at, nil
	}}
}

// secondsClock reads the seconds since some instant. A fault recorder's are negative before the fault.
func secondsClock(c table.Column) clock {
	return clock{[]table.Column{c}, func(row table.Row) (time.Time, error) {
		s, err := row.Float(c.Index)
		if err != nil {
			return time.Time{}, err
		}
		if math.Abs(s) > maxElapsed.Seconds() {
			return time.Time{}, row.Errorf(c.Index, "is more than a year of seconds")
		}
		return firstDay.Add(time.Duration(math.Round(s * float64(time.Second)))), nil
	}}
}
