package table

import (
	"errors"
	"io"
	"slices"
	"time"
)

// leastClockColumns is how many headings must be times of day for a table to have a row for each day.
const leastClockColumns = 4

// A dayRows unpivots a table with a row for each day and a column for each time of day. It yields a record for
// each such cell: the row's other cells, the time and the value.
type dayRows struct {
	days, cells    *Reader // the table as it is written, and as it is read
	clocks, others []Column
	ahead          []record
}

// unpivotDays returns a reader of r's cells if it has a row for each day, and otherwise r.
func (r *Reader) unpivotDays() (*Reader, error) {
	s := &dayRows{days: r}
	for _, c := range r.Columns {
		if kindOf(c.Name) == Clock && !c.Kind.isTime() {
			s.clocks = append(s.clocks, c)
		} else {
			s.others = append(s.others, c)
		}
	}
	hasDates := slices.ContainsFunc(s.others, func(c Column) bool { return c.Kind == Date })
	if len(s.clocks) < leastClockColumns || !hasDates {
		return r, nil
	}
	// A midnight that follows the rising times of a day ends it, and any other starts it.
	last := &s.clocks[len(s.clocks)-1]
	if isMidnight(*last) && clockOf(s.clocks[0]) < clockOf(s.clocks[1]) {
		last.Name = "24:00"
	}
	clockName := "time of day"
	if slices.ContainsFunc(s.clocks, isMidnight) {
		clockName = "start time"
	}
	s.ahead = []record{s.record(r.row(r.header), clockName, "value")}
	s.cells = &Reader{Path: r.Path, src: s, reopen: r.reopen}
	s.cells.notef("each row is a day, so its cells from %v to %v are read as the column \"value\"", s.clocks[0], s.clocks[len(s.clocks)-1])
	if err := s.cells.readHead(); err != nil {
		return nil, err
	}
	s.cells.preamble, s.cells.decimal = r.preamble, r.decimal
	return s.cells, nil
}

// clockOf returns the time of day that heads a column.
func clockOf(c Column) time.Duration {
	s, _ := parseStamp(c.Name, UnknownOrder)
	return s.Clock
}

func isMidnight(c Column) bool { return clockOf(c) == 0 }

func (s *dayRows) record(row Row, clock, value string) record {
	cells := make([]string, 0, len(s.others)+2)
	for _, c := range s.others {
		cells = append(cells, row.Text(c.Index))
	}
	return record{line: row.Line, cells: append(cells, clock, value)}
}

func (s *dayRows) next() (record, error) {
	for len(s.ahead) == 0 {
		row, err := s.days.next()
		if errors.Is(err, io.EOF) {
			s.cells.Notes, s.days.Notes = append(s.cells.Notes, s.days.Notes...), nil
		}
		if err != nil {
			return record{}, err
		}
		for _, c := range s.clocks {
			// An empty cell may be at a time that the clocks skip.
			if !row.Missing(c.Index) {
				s.ahead = append(s.ahead, s.record(row, c.Name, row.Text(c.Index)))
			}
		}
	}
	rec := s.ahead[0]
	s.ahead = s.ahead[1:]
	return rec, nil
}

func (s *dayRows) Close() error { return s.days.Close() }
