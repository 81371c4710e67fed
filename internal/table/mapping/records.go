package mapping

import (
	"errors"
	"iter"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/gridloop/gridloop/internal/table"
)

// A Record is a row of a file of series, placed in time.
type Record struct {
	table.Row
	// Time is zero if the row's time doesn't exist, because daylight saving skips it. Date is the date as the
	// row writes it, at midnight UTC.
	Time, Date time.Time
	// Series numbers the combinations of labels and register, from 0 in the order of the file.
	Series int
	// Fields are the fields of numbers to read from this row: the columns with a role, and the row's own
	// register if the file has registers. They are the same throughout a series.
	Fields []*Field
}

// Label returns a row's name in some fields, or "" if there are none. It undoes a data frame's habit of
// writing bus 18 as 18.0 and a spreadsheet's of writing it as ="18", and gives accents one spelling.
func Label(row table.Row, fields []*Field) string {
	var label string
	for i, f := range fields {
		text := row.Text(f.Index)
		if whole, ok := strings.CutSuffix(text, ".0"); ok && isDigits(whole) {
			text = whole
		} else if strings.HasPrefix(text, `="`) {
			text = strings.Trim(text, `="`)
		}
		if i > 0 {
			label += "/"
		}
		label += text
	}
	return norm.NFC.String(label)
}

func isDigits(s string) bool { return s != "" && strings.Trim(s, "0123456789") == "" }

// A series is the state of one combination of labels.
type series struct {
	index  int
	fields []*Field
	// Each series passes through midnight and the clocks' repeated hour on its own.
	timeline *table.Timeline
	previous table.Stamp
}

// Records yields the rows that the mapping keeps, in the order of the file. After the last, it yields an error
// if they turn out to be from several sources that only a column with no role tells apart.
func (t *Table) Records() iter.Seq2[Record, error] { return t.records(t.Rows()) }

// CheckHead is the check of [Table.Records] on the first rows alone, for a file that is streamed.
func (t *Table) CheckHead() error {
	if len(t.Clock(Time).Columns) == 0 {
		return nil
	}
	head := func(yield func(table.Row, error) bool) {
		for _, row := range t.head {
			if (t.Keep == nil || t.Keep(row)) && !yield(row, nil) {
				return
			}
		}
	}
	for _, err := range t.records(head) {
		if _, ok := errors.AsType[*mixedSeriesError](err); ok {
			return err
		}
	}
	return nil
}

func (t *Table) records(rows iter.Seq2[table.Row, error]) iter.Seq2[Record, error] {
	return func(yield func(Record, error) bool) {
		holding := func(c content) []*Field {
			return t.where(func(f *Field) bool { return t.holds(f, c) && f.Register == "" })
		}
		names, columns, registers, clock := holding(labels), holding(numbers), t.registerColumns(), t.Clock(Time)
		all, count := map[[2]string]*series{}, 0
		t.survey.start(t)
		for row, err := range rows {
			if err != nil {
				yield(Record{}, err)
				return
			}
			count++
			key, own := [2]string{Label(row, names)}, (*Field)(nil)
			if t.registers != nil {
				key[1] = registerOf(row, registers)
				own = t.registers[key[1]]
				if own == nil || own.Role == "" || own.Role == ignore {
					continue
				}
			}
			s := all[key]
			if s == nil {
				s = &series{index: len(all), fields: columns, timeline: table.NewTimeline(t.Location), previous: table.Stamp{Date: FirstDay}}
				if own != nil {
					s.fields = append(slices.Clip(columns), own)
				}
				all[key] = s
				err = t.checkSole(row)
			}
			rec := Record{Row: row, Series: s.index, Fields: s.fields}
			if err == nil {
				err = t.place(&rec, clock, s)
			}
			if !yield(rec, err) || err != nil {
				return
			}
			t.survey.add(rec)
		}
		if count == 0 && len(t.keep) > 0 {
			yield(Record{}, t.noneKept())
		} else if err := t.checkForMixedSeries(); err != nil {
			yield(Record{}, err)
		}
	}
}

// checkSole fails at the second label of a role that may have only one.
func (t *Table) checkSole(row table.Row) error {
	for _, s := range t.Kind.roles {
		if !s.sole || t.Field(s.role) == nil {
			continue
		}
		label := Label(row, t.All(s.role))
		if t.survey.sole == nil {
			t.survey.sole = []string{label}
		}
		if f := t.Field(s.role); !hasLabel(t.survey.sole, label) {
			err := t.Errorf("there are several %ss; set %s to one of %s", s.role, t.Option(string(s.role)), quoted(t.labelsOf(f)))
			return &mixedSeriesError{error: err, field: f}
		}
	}
	return nil
}

// place sets a record's time. Times of day move to the next day when they pass midnight.
func (t *Table) place(rec *Record, clock table.Times, s *series) error {
	stamp, err := clock.Stamp(rec.Row)
	if err != nil {
		return err
	}
	if !stamp.HasDate() && t.Kind.undated && !clock.Elapsed() {
		stamp.Date = s.previous.Date
		if s.previous.Clock-stamp.Clock > day/2 {
			stamp.Date = stamp.Date.Add(day)
		}
		s.previous = stamp
	}
	at, exists, err := t.Instant(rec.Row, clock, stamp, s.timeline)
	rec.Date = stamp.Date
	if exists {
		rec.Time = at
	}
	return err
}
