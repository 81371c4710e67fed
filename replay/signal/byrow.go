package signal

import (
	"time"

	"github.com/gridloop/gridloop/internal/table"
	"github.com/gridloop/gridloop/internal/table/mapping"
)

// byRow is the layout with one sample in each row.
type byRow struct {
	open     opener
	values   *mapping.Field
	missing  func(table.Row, *mapping.Field) bool
	newClock func() clock
	// dropClosing leaves out a last row that stands alone at the midnight
	// that ends the file's last day.
	dropClosing bool
}

// A clock places the successive rows of one pass in time. It fills in a
// reading's date and either its time or its fault.
type clock func(table.Row) (reading, error)

func (l byRow) read(days table.Days, yield func(reading) bool) error {
	t, err := l.open()
	if err != nil {
		return err
	}
	defer t.Close()

	place := l.newClock()
	var previous reading
	var held []reading // the first of a new day, until a second follows
	for row, err := range t.Rows() {
		if err != nil {
			return err
		}
		r, err := place(row)
		if err != nil {
			return err
		}
		r.line = row.Line
		if !days.Contains(r.date) {
			if r.date.After(days.Last) {
				break
			}
			previous = r
			continue
		}
		if r.fault == noFault && l.missing(row, l.values) {
			r.fault = empty
		}
		if r.fault == noFault {
			r.value, err = row.Float(l.values.Index)
			if err != nil {
				return err
			}
		}
		if len(held) > 0 && !yield(held[0]) {
			return nil
		}
		held = held[:0]
		if l.dropClosing && previous.line > 0 && r.date.After(previous.date) {
			held = append(held, r)
		} else if !yield(r) {
			return nil
		}
		previous = r
	}
	yieldNotes(t, yield)
	return nil
}

// yieldNotes passes on what a pass over a table has left out, and reports whether to go on.
func yieldNotes(t *table.Reader, yield func(reading) bool) bool {
	for _, note := range t.Notes {
		if !yield(reading{fault: remark, note: note}) {
			return false
		}
	}
	return true
}

// stampClock reads the rows' own times. Those without a date start on first,
// and move to the next day when they pass midnight.
func stampClock(times table.Times, first time.Time, zone *time.Location) func() clock {
	col := times.Columns[len(times.Columns)-1].Index
	return func() clock {
		timeline := table.NewTimeline(zone)
		previous := table.Stamp{Date: first}
		var last reading
		return func(row table.Row) (reading, error) {
			s, err := times.Stamp(row)
			if err != nil {
				return reading{}, suggestDayOption(err)
			}
			if !s.HasDate() {
				s.Date = previous.Date
				if !s.HasDate() {
					return reading{}, row.Errorf(col, "has no date, unlike the rows after it")
				}
				if times.Elapsed() {
					s.Date = first
				} else if passesMidnight(previous.Clock, s.Clock) {
					s.Date = s.Date.Add(day)
				}
			}
			if s.Clock >= day {
				s.Date, s.Clock = s.Date.Add(s.Clock.Truncate(day)), s.Clock%day
			}
			previous = s
			at, exists := timeline.Instant(s)
			if !exists {
				return reading{date: s.Date, fault: skipped}, nil
			}
			if !at.After(last.time) {
				return reading{}, outOfOrder(row, col, last.line)
			}
			last = reading{date: s.Date, time: at, line: row.Line}
			return last, nil
		}
	}
}

// passesMidnight tells a new day from a row that is merely out of order.
func passesMidnight(from, to time.Duration) bool { return from-to > day/2 }

func outOfOrder(row table.Row, col, earlierLine int) error {
	return row.Errorf(col, "does not come after line %d; the rows must run forward in time, each with a time of its own", earlierLine)
}
