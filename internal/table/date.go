package table

import (
	"errors"
	"fmt"
	"iter"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// A DateOrder says how to read a date like 01/02/2026.
type DateOrder int

// The orders. Under UnknownOrder, a date is read only if it has one meaning.
const (
	UnknownOrder DateOrder = iota
	DayFirst
	MonthFirst
)

// ErrDateOrder is the cause when a date has two meanings.
var ErrDateOrder = errors.New("could have the day or the month first")

// SetDateOrder takes the user's choice: "dmy", "mdy", or "" to leave the order to the file.
// Errors name option as the place for it. It is called before [Reader.Times].
func (r *Reader) SetDateOrder(choice, option string) error {
	r.orderOption = option
	switch strings.ToLower(choice) {
	case "":
	case "dmy":
		r.order = DayFirst
	case "mdy":
		r.order = MonthFirst
	default:
		return fmt.Errorf("%s: %q is not dmy or mdy", option, choice)
	}
	return nil
}

// parseDate returns midnight UTC of a date whose year is first or last and
// whose month is a number or an English name. Dots put the day first. A weekday
// may lead, and the year, month and day may be joined.
func parseDate(text string, order DateOrder) (time.Time, error) {
	f := strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune("-/.,", r) || unicode.IsSpace(r) })
	if len(f) == 4 && isWeekday(f[0]) {
		f = f[1:]
	}
	if len(f) == 1 && len(text) == len("20060102") && strings.Trim(text, digits) == "" {
		return makeDate(text[:4], text[4:6], text[6:])
	}
	if len(f) != 3 {
		return time.Time{}, errNotTime
	}
	switch {
	case len(f[0]) == 4 && monthNamed(f[0]) == 0:
		return makeDate(f[0], f[1], f[2])
	case monthNamed(f[0]) > 0:
		return makeDate(f[2], f[0], f[1])
	case monthNamed(f[1]) > 0, strings.Contains(text, "."):
		return makeDate(f[2], f[1], f[0])
	case len(f[2]) != 4 && !strings.Contains(text, "/"):
		// 20-07-22 might even start with its year.
		return time.Time{}, errNotTime
	}
	dayFirst, dayErr := makeDate(f[2], f[1], f[0])
	monthFirst, monthErr := makeDate(f[2], f[0], f[1])
	switch {
	case order == DayFirst, order == UnknownOrder && monthErr != nil:
		return dayFirst, dayErr
	case order == MonthFirst, dayErr != nil, dayFirst.Equal(monthFirst):
		return monthFirst, monthErr
	}
	return time.Time{}, ErrDateOrder
}

func makeDate(yy, mm, dd string) (time.Time, error) {
	y, yearErr := strconv.Atoi(yy)
	d, dayErr := strconv.Atoi(dd)
	m, err := strconv.Atoi(mm)
	if err != nil {
		m = monthNamed(mm)
	}
	if len(yy) == 2 {
		y = fullYear(y)
	}
	t := time.Date(y, time.Month(m), d, 0, 0, 0, 0, time.UTC)
	isInCalendar := int(t.Month()) == m && t.Day() == d // time.Date turns 30 February into March
	hasFullYear := y >= 1000 && y <= 9999
	if yearErr != nil || dayErr != nil || !hasFullYear || !isInCalendar {
		return time.Time{}, errNotTime
	}
	return t, nil
}

// fullYear puts a year of two digits between 1970 and 2069.
func fullYear(yy int) int { return 1970 + (yy+30)%100 }

func isWeekday(s string) bool {
	for d := time.Sunday; d <= time.Saturday; d++ {
		if abbreviates(s, d.String()) {
			return true
		}
	}
	return false
}

func abbreviates(s, name string) bool {
	return len(s) >= 3 && len(s) <= len(name) && strings.EqualFold(s, name[:len(s)])
}

// monthNamed returns the month whose name starts with s, or 0.
func monthNamed(s string) int {
	if len(s) < 3 || s[0] <= '9' {
		return 0
	}
	for m := time.January; m <= time.December; m++ {
		if abbreviates(s, m.String()) {
			return int(m)
		}
	}
	return 0
}

// settleOrder finds out whether some dates put the day or the month first. One date with a day above 12
// settles it. So do dates that advance by a day under one order and not under the other, provided that the
// data are not monthly: either daily says so, or a date repeats.
func settleOrder(dates iter.Seq[string], daily bool) DateOrder {
	var lastDayFirst, lastMonthFirst time.Time
	var dayFirstRuns, monthFirstRuns bool
	for text := range dates {
		d, dayErr := parseStamp(text, DayFirst)
		m, monthErr := parseStamp(text, MonthFirst)
		switch {
		case dayErr != nil && monthErr != nil:
			continue
		case monthErr != nil:
			return DayFirst
		case dayErr != nil:
			return MonthFirst
		case d.Date.Equal(m.Date) && d.Date.Day() != int(d.Date.Month()):
			return UnknownOrder // this spelling needs no order
		}
		daily = daily || d.Date.Equal(lastDayFirst)
		dayFirstRuns = dayFirstRuns || d.Date.Sub(lastDayFirst) == day
		monthFirstRuns = monthFirstRuns || m.Date.Sub(lastMonthFirst) == day
		lastDayFirst, lastMonthFirst = d.Date, m.Date
	}
	switch {
	case !daily || dayFirstRuns == monthFirstRuns:
		return UnknownOrder
	case dayFirstRuns:
		return DayFirst
	}
	return MonthFirst
}
