package prices

import (
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/table"
	"github.com/gridloop/gridloop/internal/table/mapping"
)

// greatestValue is far above any price that PJM has cleared.
const greatestValue = 1e6

// A file holds one table's series, by quantity. That of a quantity which it lacks is nil.
type file struct {
	name   string
	series [quantities]*series
	notes  []string
}

// A record is one row. A value that it lacks is NaN.
type record struct {
	line   int
	stamp  table.Stamp
	start  time.Time
	values [quantities]float64
}

func readFile(q mapping.Request) (f *file, err error) {
	err = mapping.Read(q, func(t *mapping.Table) (err error) {
		f, err = readTable(t, q.Default)
		return err
	})
	return f, err
}

// readTable reads a table of prices or mileages. Zone is the market's, in which times of day are told.
func readTable(t *mapping.Table, zone *time.Location) (*file, error) {
	l, err := newLayout(t)
	if err != nil {
		return nil, err
	}
	var records []record
	for row, err := range t.Rows() {
		if err != nil {
			return nil, err
		}
		if !l.wanted(row) {
			continue
		}
		r, err := l.read(row)
		if err != nil {
			return nil, err
		}
		records = append(records, r)
	}
	if len(records) == 0 {
		return nil, t.Errorf("has no row for regulation; in an export, those have the service REG")
	}
	records, err = order(records, t.Location, t.Reader.Path)
	if err != nil {
		return nil, err
	}
	f := &file{name: filepath.Base(t.Request.Path)}
	for _, note := range t.Notes() {
		f.notes = append(f.notes, f.name+": "+note+".")
	}
	for q := range quantities {
		if column, ok := l.columns[q]; ok {
			f.collect(q, column.Column, records, zone, l.daily())
		}
	}
	if column, ok := l.columns[capability]; ok && f.series[capability] == nil {
		return nil, t.Errorf("column %s is empty", column)
	}
	return f, nil
}

func (l *layout) read(row table.Row) (r record, err error) {
	r.line = row.Line
	r.stamp, err = l.times.Stamp(row)
	if err != nil {
		return r, err
	}
	timeColumn := l.times.Columns[0].Index
	isTimeOfDay := !r.stamp.HasDate() && !r.stamp.Zoned && r.stamp.Clock < fullDay
	switch {
	case l.daily() && !isTimeOfDay:
		return r, row.Errorf(timeColumn, "is not a plain time of day before 24:00, as the other rows have")
	case !l.daily() && !r.stamp.HasDate():
		return r, row.Errorf(timeColumn, "has no date")
	}
	for q := range quantities {
		r.values[q] = math.NaN()
		column, ok := l.columns[q]
		if !ok || l.Missing(row, column) {
			continue
		}
		r.values[q], err = row.Float(column.Index)
		if err != nil {
			return r, err
		}
		if r.values[q] < 0 || r.values[q] > greatestValue {
			return r, row.Errorf(column.Index, "is not from 0 to a million")
		}
	}
	return r, nil
}

// order gives the records their times, sorts them, and merges repeats, which must agree.
func order(records []record, zone *time.Location, path string) ([]record, error) {
	written := func(r record) time.Time { return r.stamp.Date.Add(r.stamp.Clock) }
	newestFirst := written(records[0]).After(written(records[len(records)-1]))
	if newestFirst {
		slices.Reverse(records) // only the order tells apart the two passes of an hour that the clocks repeat
	}
	timeline := table.NewTimeline(zone)
	for i := range records {
		r := &records[i]
		exists := true
		if r.stamp.HasDate() {
			r.start, exists = timeline.Instant(r.stamp)
		} else {
			r.start = anyDay.Add(r.stamp.Clock)
		}
		if !exists {
			return nil, &table.Error{Path: path, Line: r.line, Err: errors.New("the clocks skip this time; check " + zoneOption)}
		}
	}
	slices.SortStableFunc(records, func(a, b record) int { return a.start.Compare(b.start) })
	same := func(a, b float64) bool { return a == b || math.IsNaN(a) && math.IsNaN(b) }
	for i, b := range records[1:] {
		a := records[i]
		if a.start.Equal(b.start) && !slices.EqualFunc(a.values[:], b.values[:], same) {
			return nil, &table.Error{Path: path, Line: b.line, Err: fmt.Errorf("line %d has other values for the same time; remove one", a.line)}
		}
	}
	return slices.CompactFunc(records, func(a, b record) bool { return a.start.Equal(b.start) }), nil
}

// collect makes the series of one column, unless that is empty.
func (f *file) collect(q quantity, column table.Column, records []record, zone *time.Location, daily bool) {
	starts := make([]time.Time, len(records))
	for i, r := range records {
		starts[i] = r.start
	}
	var spans []span
	for i, end := range ends(starts, daily) {
		if value := records[i].values[q]; !math.IsNaN(value) {
			spans = append(spans, span{starts[i], end, value})
		}
	}
	if len(spans) == 0 {
		return
	}
	f.series[q] = newSeries(spans, zone, daily)
	if empty := len(records) - len(spans); empty > 0 {
		f.notes = append(f.notes, fmt.Sprintf("%s: column %s is empty in %d row(s), where its mean for the time of day stands in.", f.name, column, empty))
	}
}
