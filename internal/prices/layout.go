package prices

import (
	"slices"
	"strings"

	"github.com/gridloop/gridloop/internal/table"
)

// A quantity is what a column can hold.
type quantity int

const (
	capability quantity = iota
	mileagePrice
	historicMileage
	regAMileage
	regDMileage
	quantities
)

// names has each quantity's headings: a plain table's first, and then Data Miner's.
var names = [quantities][]string{
	capability:      {"capability_price", "reg_ccp", "rmccp", "capability_clearing_price", "capability", "price"},
	mileagePrice:    {"mileage_price", "reg_pcp", "rmpcp", "rmmcp", "performance_clearing_price", "mileage_clearing_price", "performance_price"},
	historicMileage: {"historic_mileage"},
	regAMileage:     {"rega_mileage"},
	regDMileage:     {"regd_mileage"},
}

// A layout is where a file keeps each part of a row.
type layout struct {
	times   table.Times
	utc     bool // whether the times are in UTC, though times doesn't know it
	columns map[quantity]table.Column
	// These are empty if the file has no such column.
	service, area, current []table.Column
}

func findLayout(t *table.Reader) (*layout, error) {
	l := &layout{
		times: t.Times(), columns: map[quantity]table.Column{},
		service: t.Find("service"), area: t.Find("locale", "area"), current: t.Find("row_is_current"),
	}
	for q := range quantities {
		found := t.Find(names[q]...)
		if len(found) > 1 {
			return nil, t.Errorf("any of %s could be the %s; keep one, and rename the others", table.List(found), names[q][0])
		}
		if len(found) == 0 {
			continue
		}
		if namesOtherUnit(found[0]) {
			return nil, t.Errorf("column %s is not in dollars for each MW and hour; convert it", found[0])
		}
		l.columns[q] = found[0]
	}
	_, hasCapability := l.columns[capability]
	_, hasMileagePrice := l.columns[mileagePrice]
	if len(l.columns) == 0 || hasMileagePrice && !hasCapability {
		return nil, t.Errorf("needs a column capability_price, or Data Miner's reg_ccp, rmccp or capability_clearing_price; it has %s", table.List(t.Columns))
	}
	return l, l.findTimes(t)
}

func namesOtherUnit(c table.Column) bool {
	return slices.ContainsFunc(c.Words(), func(w string) bool { return slices.Contains([]string{"kw", "kwh", "cents"}, w) })
}

// findTimes prefers the start of Data Miner's intervals to its other times, such as their end or
// when the row was modified.
func (l *layout) findTimes(t *table.Reader) error {
	for _, name := range []string{"datetime_beginning_utc", "datetime_beginning_ept", "start"} {
		found := t.Find(name)
		if len(found) == 0 || slices.Contains(l.times.Columns, found[0]) && name == "start" {
			continue
		}
		if !slices.Contains(l.times.Columns, found[0]) {
			l.times, l.utc = table.Times{Columns: found[:1], Order: l.times.Order}, name == "datetime_beginning_utc"
		}
		if name != "start" && l.times.Order == table.UnknownOrder {
			l.times.Order = table.MonthFirst // as Data Miner writes them
		}
		return nil
	}
	if len(l.times.Columns) == 0 {
		return t.Errorf("needs a column start, with the time at which each price begins")
	}
	if c := l.times.Columns[0]; slices.Contains(c.Words(), "ending") || c.Is("end") {
		return t.Errorf("column %s has the end of each interval; it needs a column start", c)
	}
	return nil
}

// daily reports whether the file's times have no dates.
func (l *layout) daily() bool { return l.times.Columns[0].Kind == table.Clock }

// wanted reports whether a row is about regulation in the whole of PJM. An export also has rows for
// reserves, for a part of PJM, and for versions that have been superseded.
func (l *layout) wanted(row table.Row) bool {
	holds := func(column []table.Column, values ...string) bool {
		return len(column) == 0 || slices.Contains(values, strings.ToLower(row.Text(column[0].Index)))
	}
	isSubzone := len(l.area) > 0 && holds(l.area, "mad")
	return holds(l.service, "reg", "regulation") && !isSubzone && holds(l.current, "true", "1")
}
