package signal

import (
	"fmt"
	"path/filepath"
	"regexp"
	"time"

	"github.com/gridloop/gridloop/internal/table"
	"github.com/gridloop/gridloop/internal/table/mapping"
)

const day = 24 * time.Hour

var datePattern = regexp.MustCompile(`\d{4}-\d\d-\d\d`)

func parseDays(s string) (table.Days, error) {
	days, err := table.ParseDays(s)
	if err != nil {
		return days, fmt.Errorf("%s: %w", dayOption, err)
	}
	return days, nil
}

// settleOrder returns the order of day and month. If that is not known already, it is the only order under
// which one of the row's dates falls on a day that the user chose, if there is such an order.
func settleOrder(d table.Days, known table.DateOrder, row table.Row, columns ...table.Column) table.DateOrder {
	chosen := func(order table.DateOrder) bool {
		for _, c := range columns {
			if s, err := row.Stamp(c.Index, order); err == nil && d.Contains(s.Date) {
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
	if !f.days.All() {
		return f.days.First
	}
	_, sheet := table.SplitSheet(f.path)
	if date, ok := f.sheetDates([]string{sheet})[sheet]; ok {
		return date
	}
	if date, err := time.Parse(time.DateOnly, datePattern.FindString(filepath.Base(f.path))); err == nil {
		return date
	}
	f.notef("the file has no date, so it is placed on %s; %s sets another", mapping.FirstDay.Format(time.DateOnly), dayOption)
	return mapping.FirstDay
}
