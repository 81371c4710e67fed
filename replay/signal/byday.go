package signal

import (
	"math"
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/table"
	"github.com/gridloop/gridloop/internal/table/mapping"
)

// maxValuesInMemory bounds the values that are read into memory from a file with a column for each day: over
// three years at 2 s, in 400 MB. Tests lower it.
var maxValuesInMemory = 50_000_000

// byDay is PJM's layout: times of day down one column, and a column per day.
type byDay struct {
	open    opener
	zone    *time.Location
	times   table.Times
	columns []dayColumn // by date
	missing func(table.Row, *mapping.Field) bool
}

type dayColumn struct {
	date time.Time
	*mapping.Field
}

// A slot is the time of day that a row gives to all its cells.
type slot struct {
	stamp table.Stamp
	line  int
}

func (f *file) newByDay(t *mapping.Table, days []table.Column, order table.DateOrder) (layout, error) {
	header, _ := t.Header()
	order = settleOrder(f.days, order, header, days...)
	l := byDay{open: t.Reopen, zone: f.zone, times: t.Clock(mapping.Time), missing: t.Missing}
	for _, c := range days {
		s, err := header.Stamp(c.Index, order)
		if err != nil {
			return nil, suggestDayOption(err)
		}
		i, repeated := slices.BinarySearchFunc(l.columns, s.Date, func(c dayColumn, date time.Time) int { return c.date.Compare(date) })
		if repeated {
			return nil, header.Errorf(c.Index, "heads two columns")
		}
		l.columns = slices.Insert(l.columns, i, dayColumn{s.Date, t.Fields[c.Index]})
	}
	return l, nil
}

func (l byDay) read(days table.Days, yield func(reading) bool) error {
	chosen := slices.DeleteFunc(slices.Clone(l.columns), func(c dayColumn) bool { return !days.Contains(c.date) })
	timeline := table.NewTimeline(l.zone)
	if len(chosen) == 0 {
		return nil
	}
	t, err := l.open()
	if err != nil {
		return err
	}
	defer t.Close()
	slots, values, err := l.load(t, chosen)
	if err != nil || !yieldNotes(t, yield) {
		return err
	}
	var last reading
	for i, c := range chosen {
		for j, slot := range slots {
			r := reading{date: c.date, value: values[i][j], line: slot.line}
			slot.stamp.Date = c.date
			hasValue, exists := !math.IsNaN(r.value), false
			if hasValue {
				r.time, exists = timeline.Instant(slot.stamp)
			}
			switch {
			case !hasValue:
				r.fault = empty
			case !exists:
				r.fault = skipped
			case !r.time.After(last.time):
				return l.outOfOrderAt(r.line, last.line)
			default:
				last = r
			}
			if !yield(r) {
				return nil
			}
		}
	}
	return nil
}

// load reads some days in one pass, with NaN for an empty cell. It leaves out a last row for 24:00, which
// belongs to the next day.
func (l byDay) load(t *table.Reader, columns []dayColumn) (slots []slot, values [][]float64, err error) {
	values = make([][]float64, len(columns))
	closingLine := 0
	for row, err := range t.Rows() {
		if err != nil {
			return nil, nil, err
		}
		s, err := l.times.Stamp(row)
		if err != nil {
			return nil, nil, err
		}
		if closingLine > 0 {
			return nil, nil, outOfOrder(row, l.times.Columns[0].Index, closingLine)
		}
		backAtMidnight := s.Clock == 0 && len(slots) > 0 && slots[len(slots)-1].stamp.Clock > 0
		if s.Clock == day || backAtMidnight {
			closingLine = row.Line
			continue
		}
		slots = append(slots, slot{s, row.Line})
		if len(slots)*len(columns) > maxValuesInMemory {
			return nil, nil, t.Errorf("the days hold more than %d values; choose fewer with %s", maxValuesInMemory, dayOption)
		}
		for i, c := range columns {
			v := math.NaN()
			if !l.missing(row, c.Field) {
				v, err = row.Float(c.Index)
				if err != nil {
					return nil, nil, err
				}
			}
			values[i] = append(values[i], v)
		}
	}
	return slots, values, nil
}

// outOfOrderAt finds a row again to quote its time, which load does not keep.
func (l byDay) outOfOrderAt(line, earlierLine int) error {
	t, err := l.open()
	if err != nil {
		return err
	}
	defer t.Close()
	for row, err := range t.Rows() {
		if err != nil {
			return err
		}
		if row.Line == line {
			return outOfOrder(row, l.times.Columns[0].Index, earlierLine)
		}
	}
	return t.Errorf("the file changed while it was read")
}
