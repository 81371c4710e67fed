package table

import (
	"slices"
)

// Times says where the rows of a table keep their time.
type Times struct {
	// Columns holds one column, or a column of dates and one of times of day.
	// It is empty if the table has no times.
	Columns []Column
	// Order is what the file proves about its dates. A caller that knows
	// more may set it.
	Order DateOrder

	utc bool // the header says so
}

// Times finds the table's time by what its columns hold. Of several, it takes
// the first that states a zone, or else the first. It may read the file on
// the side to learn the order of day and month, and is called before Rows.
func (r *Reader) Times() Times {
	var full, dates, clocks []Column
	for _, c := range r.Columns {
		switch r.timeKind(c) {
		case DateTime:
			full = append(full, c)
		case Date:
			dates = append(dates, c)
		case Clock:
			clocks = append(clocks, c)
		}
	}
	var t Times
	switch {
	case len(full) > 0:
		t.Columns = []Column{full[max(0, slices.IndexFunc(full, r.statesZone))]}
	case len(dates) > 0 && len(clocks) > 0:
		t.Columns = []Column{dates[0], clocks[0]}
	case len(clocks) > 0:
		t.Columns = clocks[:1]
	case len(dates) > 0:
		t.Columns = dates[:1]
	default:
		return t
	}
	t.utc = slices.ContainsFunc(t.Columns, namesUTC)
	if c := t.Columns[0]; c.Kind == Date || c.Kind == DateTime {
		t.Order = r.dateOrder(c.Index)
	}
	return t
}

// Stamp returns the time of a row.
func (t Times) Stamp(row Row) (Stamp, error) {
	s, err := row.Stamp(t.Columns[0].Index, t.Order)
	if err != nil {
		return Stamp{}, err
	}
	if len(t.Columns) > 1 {
		date := s.Date
		if s, err = row.Stamp(t.Columns[1].Index, t.Order); err != nil {
			return Stamp{}, err
		}
		s.Date = date
	}
	s.Zoned = s.Zoned || t.utc
	return s, nil
}

// DayColumns returns the columns that are headed by a date, and the order of
// day and month that they prove. Read each date with the header's [Row.Stamp].
func (r *Reader) DayColumns() ([]Column, DateOrder) {
	var columns []Column
	var names []string
	for _, c := range r.Columns {
		kind := kindOf(c.Name)
		if _, err := r.row(r.header).Stamp(c.Index, UnknownOrder); kind == Date || kind == DateTime || kind == Number && err == nil {
			columns, names = append(columns, c), append(names, c.Name)
		}
	}
	return columns, settleOrder(slices.Values(names), true)
}

// timeKind is c.Kind, except that numbers under a name like "time" count as
// the times they encode.
func (r *Reader) timeKind(c Column) Kind {
	named := slices.ContainsFunc(c.Words(), func(w string) bool {
		return slices.Contains([]string{"time", "date", "datetime", "timestamp", "ts", "epoch", "unix"}, w)
	})
	if c.Kind != Number || !named {
		return c.Kind
	}
	kind := Number
	for _, row := range r.Head() {
		if s, err := row.Stamp(c.Index, UnknownOrder); err == nil && s.HasClock {
			return DateTime
		} else if err == nil {
			kind = Date
		}
	}
	return kind
}

func (r *Reader) statesZone(c Column) bool {
	s, _ := r.row(r.head[0]).Stamp(c.Index, UnknownOrder)
	return s.Zoned || namesUTC(c)
}

func namesUTC(c Column) bool {
	return slices.Contains(c.Words(), "utc") || slices.Contains(c.Words(), "gmt")
}

// dateOrder reads a column from the top until its order is plain. A fault in
// the file ends the search quietly, as the caller's own pass will report it.
func (r *Reader) dateOrder(col int) DateOrder {
	if r.order != UnknownOrder {
		return r.order
	}
	again, err := r.reopen()
	if err != nil {
		return UnknownOrder
	}
	defer again.Close()
	return settleOrder(func(yield func(string) bool) {
		for row, err := range again.Rows() {
			if err != nil || !yield(row.Text(col)) {
				return
			}
		}
	}, false)
}
