package signal

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/table"
	"github.com/gridloop/gridloop/internal/table/mapping"
)

// A layout is one way of arranging a signal in a table.
type layout interface {
	// read passes over the file and yields the cells of the given days in order, until yield returns false,
	// after which it returns nil. The readings without a fault have strictly increasing times.
	read(days table.Days, yield func(reading) bool) error
}

// An opener starts a pass over a table.
type opener func() (*table.Reader, error)

// A reading is one cell of the signal, before scaling and clipping.
type reading struct {
	date  time.Time // as the file has it
	time  time.Time // if there is no fault
	value float64   // if there is no fault
	fault fault
	line  int
	note  string // of a remark
	path  string // with the sheet, if the signal is on several
}

// A fault is the reason that a cell gives no sample.
type fault int

const (
	noFault fault = iota
	empty         // the cell has no value
	skipped       // the clocks went forward over its time
	remark        // it is no cell, but a note on the rows
)

func (f *file) findLayout() (layout, error) {
	if table.IsWorkbook(f.path) {
		return f.workbookLayout()
	}
	return f.tableLayout(func() (*table.Reader, error) { return table.Open(f.path) })
}

func (f *file) tableLayout(open opener) (layout, error) {
	r, err := open()
	if err != nil {
		return nil, err
	}
	defer r.Close()
	f.request.Path = r.Path
	t, err := mapping.Apply(r, f.request)
	if err == nil {
		err = t.CheckHead()
	}
	if err != nil {
		return nil, err
	}
	f.zone, f.values = t.Location, t.Field(mapping.Signal).Column
	f.notes = append(f.notes, t.Assumptions()...)

	head, times := t.Head(), t.Clock(mapping.Time)
	rows := byRow{open: r.Reopen, values: t.Field(mapping.Signal), missing: t.Missing}
	if len(times.Columns) == 0 || times.Elapsed() && len(times.Columns) == 1 {
		rows.newClock = f.newCounter(t).clock(f.assumeDate(), f.zone, len(t.Columns) == 1)
		return rows, nil
	}
	stated, _ := t.StatedZone()
	f.unzoned, f.zoneAssumed = t.NeedsZone() && stated == "", t.AssumedZone()
	if days, order := t.DayColumns(); len(days) > 0 {
		f.values = table.Column{}
		days = slices.DeleteFunc(days, func(c table.Column) bool { return t.Fields[c.Index].Role != mapping.Signal })
		return f.newByDay(t, days, order)
	}
	var date time.Time
	if first, _ := times.Stamp(head[0]); first.HasClock && !first.HasDate() {
		date = f.assumeDate()
	}
	times.Order = settleOrder(f.days, times.Order, head[0], times.Columns[0])
	rows.newClock = stampClock(times, date, f.zone)
	rows.dropClosing = f.undated
	return rows, nil
}

func (f *file) notef(format string, args ...any) {
	f.notes = append(f.notes, fmt.Sprintf(format, args...))
}

// suggestDayOption adds to an error about an ambiguous date, such as 1/2/2026, that --day would settle it.
func suggestDayOption(err error) error {
	if errors.Is(err, table.ErrDateOrder) {
		return fmt.Errorf("%w, or name the day with %s", err, dayOption)
	}
	return err
}
