package mapping

import (
	"math"
	"slices"

	"github.com/gridloop/gridloop/internal/table"
)

// guessSignal returns the guess for a signal whose column has one of some names.
func guessSignal(names []string) func(*Table) error {
	return func(t *Table) error {
		if t.Field(Time) == nil && t.Field(Sample) == nil {
			t.guessSignalTime()
		}
		days, _ := t.DayColumns()
		if len(days) > 0 && t.Field(Time) != nil && t.Field(Time).Unit == "" {
			if t.Column != "" {
				return t.Errorf("the columns are days, so choose with --day, not %s", t.Option("column"))
			}
			for _, c := range days {
				if f := t.Fields[c.Index]; f.Role == "" {
					f.Role, t.recognised = Signal, true
				}
			}
			return nil
		}
		hasName := func(f *Field) bool { return named(names...)(f) && f.Kind != table.Text }
		isOnlyOne := func(*Field) bool { return len(t.unassigned(anyField)) == 1 }
		if found := t.unassigned(hasName); len(found) > 1 {
			hasName = isNumber
		}
		if err := t.choose(Signal, hasName, isNumber, isOnlyOne); err != nil {
			return err
		}
		if len(t.All(Signal)) > 1 {
			return t.optionError("mapping", "only one of %s can be the signal", List(t.All(Signal)))
		}
		return nil
	}
}

// guessSignalTime finds the rows' times, or else a column that counts seconds or samples.
func (t *Table) guessSignalTime() {
	counter, use := t.findCounter()
	among := t.unassigned(anyField)
	if counter != nil {
		// Seconds of the day can be as large as a spreadsheet's serial dates, which rise by far less.
		first, stride, _ := rise(t.head, counter.Index)
		if first < day.Seconds() && stride >= 0.1 && len(t.head) > 1 {
			among = slices.DeleteFunc(among, func(f *Field) bool { return f == counter })
		}
	}
	timed := t.guessTime(Time, among)
	switch {
	case counter == nil || counter.Role != "":
	case !timed:
		counter.Use = use
	case len(t.unassigned(anyField)) > 1:
		counter.Role = ignore
	}
}

// findCounter looks for a column that is named as a counter, or that starts a table without names
// and rises in whole numbers.
func (t *Table) findCounter() (*Field, Use) {
	if len(t.Columns) == 1 {
		return nil, Use{}
	}
	for _, f := range t.unassigned(isNumber) {
		_, stride, whole := rise(t.head, f.Index)
		looksLikeSeconds := f.Name == "" && f.Index == 0 && whole && stride > 1
		firstOrUnnamed := f.Index == 0 || f.Name == ""
		looksLikeRowNumbers := firstOrUnnamed && whole && stride == 1
		switch {
		case f.Is("time", "t", "s", "sec", "secs", "second", "seconds", "time_s", "t_s", "time_sec", "elapsed", "elapsed_s"), looksLikeSeconds:
			if m := elapsedName.FindStringSubmatch(f.Name); m != nil && m[1] != "" {
				return f, Use{Role: Time, Unit: unitAmong(timeParts, m[1])}
			}
			return f, Use{Role: Time, Unit: string(table.Seconds)}
		case f.Is("index", "sample", "step", "row", "id", "n", "i", "k"), looksLikeRowNumbers:
			return f, Use{Role: Sample}
		}
	}
	return nil, Use{}
}

// rise returns a column's first value, its smallest increase, and whether it
// holds only whole numbers.
func rise(rows []table.Row, col int) (first, stride float64, whole bool) {
	stride, whole = math.Inf(1), len(rows) > 1
	var last float64
	for i, row := range rows {
		v, err := row.Float(col)
		whole = whole && err == nil && v == math.Trunc(v)
		if i == 0 {
			first = v
		} else {
			stride = min(stride, v-last)
		}
		last = v
	}
	return first, stride, whole
}
