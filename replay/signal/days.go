package signal

import (
	"fmt"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/gridloop/gridloop/internal/table"
)

const day = 24 * time.Hour

// fallbackDate is the day of a file that nothing dates.
var fallbackDate = time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)

var datePattern = regexp.MustCompile(`\d{4}-\d\d-\d\d`)

// A dayRange is an inclusive range of dates, each held as its midnight UTC.
// The zero value stands for every day.
type dayRange struct{ first, last time.Time }

func parseDays(s string) (dayRange, error) {
	if s == "" {
		return dayRange{}, nil
	}
	from, to, isRange := strings.Cut(s, "..")
	if !isRange {
		to = from
	}
	first, firstErr := time.Parse(time.DateOnly, strings.TrimSpace(from))
	last, lastErr := time.Parse(time.DateOnly, strings.TrimSpace(to))
	switch {
	case firstErr != nil || lastErr != nil:
		return dayRange{}, fmt.Errorf("%s: %q is not a date YYYY-MM-DD or a range YYYY-MM-DD..YYYY-MM-DD", dayOption, s)
	case last.Before(first):
		return dayRange{}, fmt.Errorf("%s: %q ends before it starts", dayOption, s)
	}
	return dayRange{first, last}, nil
}

func (d dayRange) all() bool { return d.first.IsZero() }

func (d dayRange) contains(date time.Time) bool {
	return d.all() || !date.Before(d.first) && !date.After(d.last)
}

func (d dayRange) String() string {
	if d.first.Equal(d.last) {
		return d.first.Format(time.DateOnly)
	}
	return d.first.Format(time.DateOnly) + ".." + d.last.Format(time.DateOnly)
}

// settle returns known, or if that is no order, the only order that puts the
// date in one of a row's columns among the chosen days.
func (d dayRange) settle(known table.DateOrder, row table.Row, columns ...table.Column) table.DateOrder {
	chosen := func(order table.DateOrder) bool {
		for _, c := range columns {
			if s, err := row.Stamp(c.Index, order); err == nil && d.contains(s.Date) {
				return true
			}
		}
		return false
	}
	switch dayFirst := chosen(table.DayFirst); {
	case known != table.UnknownOrder, dayFirst == chosen(table.MonthFirst):
		return known
	case dayFirst:
		return table.DayFirst
	}
	return table.MonthFirst
}

// assumeDate returns the first day of a file whose rows have no dates.
func (f *file) assumeDate() time.Time {
	f.undated = true
	if !f.days.all() {
		return f.days.first
	}
	_, sheet := table.SplitSheet(f.path)
	if date, ok := f.sheetDates([]string{sheet})[sheet]; ok {
		return date
	}
	if date, err := time.Parse(time.DateOnly, datePattern.FindString(filepath.Base(f.path))); err == nil {
		return date
	}
	f.notef("the file has no date, so it is placed on %s; %s sets another", fallbackDate.Format(time.DateOnly), dayOption)
	return fallbackDate
}
