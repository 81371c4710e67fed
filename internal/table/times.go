package table

import (
	"math"
	"slices"
	"strings"
	"time"
)

// A Part is what a column of numbers gives to a time.
type Part string

// The parts. Hours and smaller ones are added to the date's midnight, so they may also count
// from the start of a recording.
const (
	Whole        Part = "" // a date, a time of day or both
	Year         Part = "year"
	Month        Part = "month"
	Day          Part = "day" // of the month, or of the year if there is no month
	Hours        Part = "h"
	Minutes      Part = "min"
	Seconds      Part = "s"
	Milliseconds Part = "ms"
	HourMinute   Part = "hhmm"
	ZoneName     Part = "zone" // a text such as PDT
)

// maxElapsed bounds a sum of parts, well short of overflowing a Duration.
const maxElapsed = 10 * 366 * day

var partLengths = map[Part]time.Duration{Hours: time.Hour, Minutes: time.Minute, Seconds: time.Second, Milliseconds: time.Millisecond}

// Length returns the time that one of a part takes, or 0 if it is no fixed length.
func (p Part) Length() time.Duration { return partLengths[p] }

// Times says where the rows of a table keep their time.
type Times struct {
	// Columns is empty if the table has no times.
	Columns []Column
	// Parts has an entry for each column, or none if all are Whole.
	Parts []Part
	// Order is the order of day and month, as far as the file shows it. A caller that knows more may set it.
	Order DateOrder
	// Layout, if set, is how package time spells the Whole columns, joined by spaces.
	Layout string
	// Zone is the one that the headings state, if any. Stamp applies it only if it is UTC.
	Zone string
}

// Part returns that of column i of t.Columns.
func (t Times) Part(i int) Part {
	if i < len(t.Parts) {
		return t.Parts[i]
	}
	return Whole
}

// Elapsed reports whether the times only count from some start.
func (t Times) Elapsed() bool {
	return len(t.Parts) > 0 && !slices.ContainsFunc(t.Parts, func(p Part) bool { return partLengths[p] == 0 })
}

// NewTimes returns the times in some columns. It may read the file on the side to learn the order
// of day and month.
func (r *Reader) NewTimes(columns []Column, parts []Part) Times {
	t := Times{Columns: columns, Parts: parts}
	for i, c := range columns {
		if t.Zone == "" {
			t.Zone = headingZone(c)
		}
		hasDates := t.Part(i) == Whole && (c.Kind == Date || c.Kind == DateTime)
		if hasDates && t.Order == UnknownOrder {
			t.Order = r.dateOrder(c)
		}
	}
	return t
}

// Stamp returns the time of a row.
func (t Times) Stamp(row Row) (Stamp, error) {
	s, err := t.whole(row)
	if err == nil && len(t.Parts) > 0 {
		err = t.addParts(row, &s)
	}
	s.Zoned = s.Zoned || t.Zone == "UTC"
	return s, err
}

// whole takes the first date and the last time of day in the Whole columns.
func (t Times) whole(row Row) (s Stamp, err error) {
	if t.Layout != "" {
		if s, ok := t.byLayout(row); ok {
			return s, nil
		}
	}
	for i, c := range t.Columns {
		if t.Part(i) != Whole {
			continue
		}
		next, err := row.Stamp(c.Index, t.Order)
		switch {
		case err != nil:
			return Stamp{}, err
		case s.HasDate() && next.HasClock, s.HasDate() && !s.HasClock:
			next.Date = s.Date
		case s.HasClock:
			s.Date = next.Date
			continue
		}
		s = next
	}
	return s, nil
}

func (t Times) byLayout(row Row) (Stamp, bool) {
	var texts []string
	for i, c := range t.Columns {
		if t.Part(i) == Whole {
			texts = append(texts, row.Text(c.Index))
		}
	}
	at, err := time.ParseInLocation(t.Layout, strings.Join(texts, " "), time.UTC)
	if err != nil {
		return Stamp{}, false
	}
	_, offset := at.Zone()
	s := Stamp{HasClock: true, Offset: time.Duration(offset) * time.Second, Zoned: strings.Contains(t.Layout, "Z07")}
	wall := at.UTC().Add(s.Offset)
	s.Clock = wall.Sub(wall.Truncate(day))
	if at.Year() > 0 {
		s.Date = wall.Truncate(day)
	}
	return s, true
}

func (t Times) addParts(row Row, s *Stamp) error {
	year, month, dayNumber, dateColumn := 0, 1, 1, -1
	for i, c := range t.Columns {
		part := t.Part(i)
		if part == Whole {
			continue
		}
		if part == ZoneName {
			offset, err := parseOffset(strings.ToUpper(row.Text(c.Index)))
			if err != nil {
				return row.Errorf(c.Index, "%w", err)
			}
			if !s.Zoned && !row.Missing(c.Index) {
				s.Offset, s.Zoned = offset, true
			}
			continue
		}
		v, err := row.Float(c.Index)
		if err != nil {
			return err
		}
		if part == HourMinute {
			part, v = Minutes, math.Trunc(v/100)*60+math.Mod(v, 100)
		}
		switch part {
		case Year:
			year, dateColumn = int(v), c.Index
		case Month:
			month = int(v)
		case Day:
			dayNumber = int(v)
		default:
			length := v * float64(partLengths[part])
			if math.Abs(length) > float64(maxElapsed) {
				return row.Errorf(c.Index, "is too large for a part of a time")
			}
			s.Clock, s.HasClock = s.Clock+time.Duration(math.Round(length)), true
		}
	}
	if dateColumn < 0 {
		return nil
	}
	if year >= 0 && year < 100 {
		year = fullYear(year)
	}
	s.Date = time.Date(year, time.Month(month), dayNumber, 0, 0, 0, 0, time.UTC)
	overflows := s.Date.Year() != year || slices.Contains(t.Parts, Month) && int(s.Date.Month()) != month
	if overflows || year < 1000 || year > 9999 {
		return row.Errorf(dateColumn, "makes no date with month %d and day %d", month, dayNumber)
	}
	return nil
}

// DayColumns returns the columns that are headed by a date, and the order of
// day and month that they prove. Read each date with the header's [Row.Stamp].
func (r *Reader) DayColumns() ([]Column, DateOrder) {
	var columns []Column
	var names []string
	for _, c := range r.Columns {
		kind := kindOf(c.Name)
		_, err := r.row(r.header).Stamp(c.Index, UnknownOrder)
		encodesDate := kind == Number && err == nil
		if kind == Date || kind == DateTime || encodesDate {
			columns, names = append(columns, c), append(names, c.Name)
		}
	}
	return columns, settleOrder(slices.Values(names), true)
}

// dateOrder returns the user's order, or the one that a heading spells out. Otherwise it reads the
// column from the top until its order is plain. A fault in the file ends the search quietly, as the
// caller's own pass will report it.
func (r *Reader) dateOrder(c Column) DateOrder {
	switch name := fold(c.Name); {
	case r.order != UnknownOrder:
		return r.order
	case strings.Contains(name, "mmddyy"):
		return MonthFirst
	case strings.Contains(name, "ddmmyy"):
		return DayFirst
	}
	again, err := r.Reopen()
	if err != nil {
		return UnknownOrder
	}
	defer again.Close()
	return settleOrder(func(yield func(string) bool) {
		for row, err := range again.Rows() {
			if err != nil || !yield(row.Text(c.Index)) {
				return
			}
		}
	}, false)
}
