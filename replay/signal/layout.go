package signal

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/table"
)

// A layout is one way of arranging a signal in a table.
type layout interface {
	// read passes over the file and yields the cells of the given days in
	// order, until yield returns false, after which it returns nil. Sound
	// readings have strictly increasing times.
	read(days dayRange, yield func(reading) bool) error
}

// An opener starts a pass over a table.
type opener func() (*table.Reader, error)

// A reading is one cell of the signal, before scaling and clipping.
type reading struct {
	date  time.Time // as the file has it
	time  time.Time // if sound
	value float64   // if sound
	fault fault
	line  int
	path  string // with the sheet, if the signal is on several
}

// A fault is the reason that a cell gives no sample.
type fault int

const (
	sound   fault = iota
	empty         // the cell has no value
	skipped       // the clocks went forward over its time
)

// signalNames mark the column of values among several.
var signalNames = []string{"regd", "rega", "regd_test", "rega_test", "reg", "regulation", "signal", "reg_signal", "regulation_signal", "value"}

func (f *file) findLayout(column string) (layout, error) {
	if table.IsWorkbook(f.path) {
		return f.workbookLayout(column)
	}
	return f.tableLayout(func() (*table.Reader, error) { return table.Open(f.path) }, column)
}

// withDateOrder has every pass take the user's order of day and month.
func (f *file) withDateOrder(open opener) opener {
	return func() (*table.Reader, error) {
		t, err := open()
		if err != nil {
			return nil, err
		}
		if err := t.SetDateOrder(f.dateOrder, orderOption); err != nil {
			_ = t.Close()
			return nil, err
		}
		return t, nil
	}
}

func (f *file) tableLayout(open opener, column string) (layout, error) {
	open = f.withDateOrder(open)
	t, err := open()
	if err != nil {
		return nil, err
	}
	defer t.Close()
	head := t.Head()
	if len(head) == 0 {
		return nil, t.Errorf("no rows of numbers below line %d", headerLine(t))
	}

	times := t.Times()
	count, counted := findCounter(t, f.step)
	if counted && len(times.Columns) == 1 && times.Columns[0] == count.column && count.mimicsDates(head) {
		times.Columns = nil
	}
	if len(times.Columns) > 0 {
		// A first time that can't be read is reported when the rows are.
		probe := times
		probe.Order = f.days.settle(times.Order, head[0], times.Columns[0])
		first, _ := probe.Stamp(head[0])
		f.unzoned = !first.Zoned
	}
	if days, order := t.DayColumns(); len(days) > 0 && len(times.Columns) > 0 {
		if column != "" {
			return nil, t.Errorf("the columns are days, so choose with %s, not %s", dayOption, f.columnOption())
		}
		return f.newByDay(open, t, times, days, order)
	}

	taken := slices.Clone(times.Columns)
	if counted && len(t.Columns) > len(taken)+1 {
		taken = append(taken, count.column)
	}
	values, err := f.valueColumn(t, column, taken)
	if err != nil {
		return nil, err
	}
	f.values = values
	rows := byRow{open: open, values: values.Index}
	if len(times.Columns) == 0 {
		if count.seconds {
			f.notef("column %v is read as seconds after midnight", count.column)
		} else {
			f.notef("the file has no times, so its samples are placed %v apart from midnight", f.step)
		}
		rows.newClock = count.clock(f.assumeDate(), f.zone, len(t.Columns) == 1)
		return rows, nil
	}
	var date time.Time
	if times.Columns[0].Kind == table.Clock {
		date = f.assumeDate()
	}
	times.Order = f.days.settle(times.Order, head[0], times.Columns[0])
	rows.newClock = stampClock(times, date, f.zone)
	rows.dropClosing = f.undated
	return rows, nil
}

func headerLine(t *table.Reader) int {
	header, _ := t.Header()
	return header.Line
}

// valueColumn returns the chosen column, or else the evident one among those
// not taken for the time.
func (f *file) valueColumn(t *table.Reader, choice string, taken []table.Column) (table.Column, error) {
	if choice != "" {
		return t.Pick(choice, f.columnOption())
	}
	free := slices.DeleteFunc(slices.Clone(t.Columns), func(c table.Column) bool { return slices.Contains(taken, c) })
	numbers := slices.DeleteFunc(slices.Clone(free), func(c table.Column) bool { return c.Kind != table.Number })
	names := signalNames
	if f.response != nil {
		names = []string{"response", "response_kw", "response_mw"}
	}
	named := slices.DeleteFunc(t.Find(names...), func(c table.Column) bool { return c.Kind == table.Text })
	if len(named) == 1 {
		if len(numbers) > 1 {
			f.notef("of the columns %s, %v is read; %s chooses another", table.List(numbers), named[0], f.columnOption())
		}
		return named[0], nil
	}
	switch {
	case len(numbers) == 1:
		return numbers[0], nil
	case len(numbers) > 1:
		return table.Column{}, t.Errorf("columns %s all hold numbers; choose one with %s", table.List(numbers), f.columnOption())
	case len(free) == 1:
		return free[0], nil
	}
	return table.Column{}, t.Errorf("no column of values among %s", table.List(t.Columns))
}

func (f *file) notef(format string, args ...any) {
	f.notes = append(f.notes, fmt.Sprintf(format, args...))
}

// offerDay adds the option that settles an ambiguous date to its error.
func offerDay(err error) error {
	if errors.Is(err, table.ErrDateOrder) {
		return fmt.Errorf("%w, or name the day with %s", err, dayOption)
	}
	return err
}
