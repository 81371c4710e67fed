package signal

import (
	"math"
	"time"

	"github.com/gridloop/gridloop/internal/table"
)

// maxElapsed bounds a counter, well short of overflowing a Duration.
const maxElapsed = 10 * 366 * day

// A counter stands in for the time in a file that has none. It is a column of
// sample numbers or of seconds, or failing those the position of the row.
type counter struct {
	column  table.Column
	present bool
	seconds bool
	origin  float64       // the count at midnight
	unit    time.Duration // the time that one count takes
}

// findCounter looks for a column that is named as a counter, or that starts a
// table without names and rises in whole numbers.
func findCounter(t *table.Reader, step time.Duration) (counter, bool) {
	head := t.Head()
	for _, c := range t.Columns {
		if c.Kind != table.Number || len(t.Columns) == 1 {
			continue
		}
		timed := c.Is("time", "t", "s", "sec", "secs", "second", "seconds", "time_s", "t_s", "time_sec", "elapsed", "elapsed_s")
		first, stride, whole := rise(head, c.Index)
		switch {
		case timed, c.Name == "" && c.Index == 0 && whole && stride > 1:
			return counter{column: c, present: true, seconds: true, unit: time.Second}, true
		case c.Is("index", "sample", "step", "row", "id", "n", "i", "k"), (c.Index == 0 || c.Name == "") && whole && stride == 1:
			return counter{column: c, present: true, origin: first, unit: step}, true
		}
	}
	return counter{unit: step}, false
}

// rise returns a column's first value, its smallest increase, and whether it
// holds only whole numbers.
func rise(rows []table.Row, col int) (first, stride float64, whole bool) {
	stride, whole = math.Inf(1), len(rows) > 1
	var last float64
	for i, row := range rows {
		v, err := row.Float(col)
		whole = whole && err == nil && v == math.Trunc(v)
		if i == 0 {
			first = v
		} else {
			stride = min(stride, v-last)
		}
		last = v
	}
	return first, stride, whole
}

// mimicsDates reports whether the column is seconds of the day that happen to
// be as large as a spreadsheet's serial dates, which rise by far less.
func (c counter) mimicsDates(head []table.Row) bool {
	first, stride, _ := rise(head, c.column.Index)
	return first < day.Seconds() && stride >= 0.1 && len(head) > 1
}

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
