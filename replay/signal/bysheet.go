package signal

import (
	"slices"
	"strings"
	"time"

	"github.com/gridloop/gridloop/internal/table"
)

// The sheets of PJM's monthly workbook.
const regDSheet, regASheet = "Dynamic", "Traditional"

// sheetDateLayouts are the spellings of a date in a sheet's name, with a space for each mark.
var sheetDateLayouts = []string{
	"2006 1 2", "20060102", "1 2 2006", "2 1 2006", "01022006", "1 2 06", "2 1 06",
	"Jan 2 2006", "January 2 2006", "2 Jan 2006", "2 January 2006",
}

// sheetDateOrders gives the order of day and month for the layouts that differ only in that.
var sheetDateOrders = map[string]string{"1 2 2006": "mdy", "1 2 06": "mdy", "2 1 2006": "dmy", "2 1 06": "dmy"}

// bySheet is the layout with a sheet for each day, in the order of their dates.
type bySheet []daySheet

type daySheet struct {
	name, path string
	date       time.Time
	rows       byRow
}

// workbookLayout finds the signal in a workbook whose sheet the user left open.
func (f *file) workbookLayout() (layout, error) {
	book, err := table.OpenWorkbook(f.path)
	if err != nil {
		return nil, err
	}
	names, err := book.Sheets()
	if err != nil {
		return nil, err
	}
	has := func(name string) bool {
		return slices.ContainsFunc(names, func(s string) bool { return strings.EqualFold(s, name) })
	}
	var chosen string
	if has(regDSheet) && has(regASheet) {
		chosen = regDSheet
		f.notef("sheet %q (RegD) is read; for RegA, give the file as %q", regDSheet, table.JoinSheet(f.path, regASheet))
		f.path = table.JoinSheet(f.path, chosen)
	} else if days, err := f.newBySheet(book, names); err != nil || len(days) > 0 {
		return days, err
	}
	return f.tableLayout(func() (*table.Reader, error) { return book.Open(chosen) })
}

// newBySheet returns the layout of a workbook with a sheet for each day. It returns nil unless every sheet of
// data has a date of its own, in its rows or its name.
func (f *file) newBySheet(book *table.Workbook, names []string) (bySheet, error) {
	named := f.sheetDates(names)
	if len(names) == 1 && len(named) == 0 {
		return nil, nil
	}
	var days bySheet
	var notes []string
	for _, name := range names {
		// Each sheet is looked at as a file that is dated by its name.
		sheet := *f
		sheet.notes = nil
		date, isNamed := named[name]
		if isNamed {
			sheet.days = table.Days{First: date, Last: date}
		}
		open := func() (*table.Reader, error) { return book.Open(name) }
		t, err := open()
		if err != nil {
			return nil, err
		}
		_ = t.Close()
		if !isNamed && !slices.ContainsFunc(t.Columns, func(c table.Column) bool { return c.Kind > table.Text }) {
			sheet.notef("sheet %q holds only text, and is left out", name)
			notes = append(notes, sheet.notes...)
			continue
		}
		l, err := sheet.tableLayout(open)
		if err != nil && isNamed {
			return nil, err
		}
		rows, isByRow := l.(byRow)
		lacksDate := sheet.undated && !isNamed
		isOrdinaryTable := !sheet.undated && len(names) == 1
		if !isByRow || lacksDate || isOrdinaryTable {
			return nil, nil
		}
		first, err := rows.newClock()(t.Head()[0])
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(days, func(d daySheet) bool { return d.date.Equal(first.date) }) {
			return nil, nil
		}
		rows.dropClosing = true
		f.zone, f.zoneAssumed = sheet.zone, sheet.zoneAssumed
		days = append(days, daySheet{name, t.Path, first.date, rows})
		for _, note := range sheet.notes {
			if !slices.Contains(notes, note) {
				notes = append(notes, note)
			}
		}
	}
	if len(days) > 0 {
		f.notes = append(f.notes, notes...)
	}
	slices.SortFunc(days, func(a, b daySheet) int { return a.date.Compare(b.date) })
	return days, nil
}

// sheetDates reads the sheets' names as dates. It takes the spelling that fits the most names. Of several, it
// takes the one that puts the dates closest together, and then the one that includes the chosen day. It
// returns nil if that still leaves more than one.
func (f *file) sheetDates(names []string) map[string]time.Time {
	d := f.days
	var best map[string]time.Time
	var bestSpan table.Days
	doubt := false
	for _, layout := range sheetDateLayouts {
		if order, ok := sheetDateOrders[layout]; ok && f.request.DateOrder != "" && !strings.EqualFold(order, f.request.DateOrder) {
			continue
		}
		dates, span := map[string]time.Time{}, table.Days{}
		for _, name := range names {
			fields := strings.FieldsFunc(name, func(r rune) bool { return strings.ContainsRune("-_., ", r) })
			date, err := time.Parse(layout, strings.Join(fields, " "))
			if err != nil || date.Year() < 1970 {
				continue
			}
			dates[name] = date
			if span.All() || date.Before(span.First) {
				span.First = date
			}
			if date.After(span.Last) {
				span.Last = date
			}
		}
		wider := span.Last.Sub(span.First) - bestSpan.Last.Sub(bestSpan.First)
		switch {
		case len(dates) > len(best), len(dates) == len(best) && wider < 0:
			best, bestSpan, doubt = dates, span, false
		case len(dates) < len(best), wider > 0, span == bestSpan:
		case span.Contains(d.First):
			best, bestSpan = dates, span
		case !bestSpan.Contains(d.First):
			doubt = true
		}
	}
	if doubt {
		return nil
	}
	return best
}

func (l bySheet) read(days table.Days, yield func(reading) bool) error {
	var last time.Time
	for i, s := range l {
		// A sheet may run on as far as the date of the next.
		endsTooEarly := i+1 < len(l) && l[i+1].date.Before(days.First)
		startsTooLate := s.date.After(days.Last)
		if !days.All() && (endsTooEarly || startsTooLate) {
			continue
		}
		var overlap error
		more := true
		err := s.rows.read(days, func(r reading) bool {
			if r.fault == noFault {
				if !r.time.After(last) {
					overlap = errorAt(s.path, r.line, "the time does not come after the end of sheet %q", l[i-1].name)
					return false
				}
				last = r.time
			}
			r.path = s.path
			more = yield(r)
			return more
		})
		if overlap != nil {
			return overlap
		}
		if err != nil || !more {
			return err
		}
	}
	return nil
}
