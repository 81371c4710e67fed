package signal

import (
	"math"
	"time"

	"github.com/gridloop/gridloop/internal/table"
	"github.com/gridloop/gridloop/internal/table/mapping"
)

// maxElapsed bounds a counter, well short of overflowing a Duration.
const maxElapsed = 10 * 366 * day

// A counter stands in for the time in a file that has none. It is a column of
// sample numbers or of seconds, or failing those the position of the row.
type counter struct {
	column  table.Column
	present bool
	origin  float64       // the count at midnight
	unit    time.Duration // the time that one count takes
}

// newCounter returns the counter of a table that has no times, or only elapsed ones.
func (f *file) newCounter(t *mapping.Table) counter {
	if elapsed := t.Field(mapping.Time); elapsed != nil {
		f.notef("column %v is read as %s after midnight", elapsed, unitNames[table.Part(elapsed.Unit)])
		return counter{column: elapsed.Column, present: true, unit: table.Part(elapsed.Unit).Length()}
	}
	f.notef("the file has no times, so its samples are placed %v apart from midnight", f.step)
	c := counter{unit: f.step}
	if sample := t.Field(mapping.Sample); sample != nil {
		c.column, c.present = sample.Column, true
		c.origin, _ = t.Head()[0].Float(sample.Index) // a fault is reported when the rows are read
	}
	return c
}

var unitNames = map[table.Part]string{table.Hours: "hours", table.Minutes: "minutes", table.Seconds: "seconds", table.Milliseconds: "milliseconds"}

// clock counts from the midnight that starts date. If blanksCount, an empty
// line between two rows is a sample without a value.
func (c counter) clock(date time.Time, zone *time.Location, blanksCount bool) func() clock {
	midnight := time.Date(date.Year(), date.Month(), date.Day(), 0, 0, 0, 0, zone)
	return func() clock {
		count, lastLine := -1.0, 0
		return func(row table.Row) (reading, error) {
			next := count + 1
			if c.present {
				v, err := row.Float(c.column.Index)
				next = v - c.origin
				switch {
				case err != nil:
					return reading{}, err
				case lastLine > 0 && next <= count:
					return reading{}, outOfOrder(row, c.column.Index, lastLine)
				case math.Abs(next)*float64(c.unit) > float64(maxElapsed):
					return reading{}, row.Errorf(c.column.Index, "is too large for a count of seconds or samples; write times like 2026-07-01 14:30:00")
				}
			} else if blanksCount && lastLine > 0 {
				next += float64(row.Blanks)
			}
			count, lastLine = next, row.Line
			at := midnight.Add(time.Duration(math.Round(count * float64(c.unit))))
			y, m, d := at.Date()
			return reading{date: time.Date(y, m, d, 0, 0, 0, 0, time.UTC), time: at.UTC()}, nil
		}
	}
}
