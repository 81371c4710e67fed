package table

import (
	"errors"
	"fmt"
	"io"
	"slices"
)

// maxUnlabelled is how many rows with numbers but no time, at the end of a file, may be taken for totals
// although no word says so.
const maxUnlabelled = 3

var (
	totalWords = []string{"total", "totals", "grand", "subtotal", "sum", "average", "mean"}
	// trailerWords head the last record of a file whose records start with their type.
	trailerWords = []string{"FTR", "TRL", "EOF"}
)

// SetKey names a column that every row of data fills, usually that of its time. A row in which it is empty or
// text can then be recognised as a footer, a section's title or the start of another table. The default is the
// first column of dates or times. If the first row of data lacks it too, no column is used.
func (r *Reader) SetKey(col int) {
	r.key = col
	if len(r.sample) > 0 && r.isStray(r.sample[0]) {
		r.key = -1
	}
}

// isStray reports whether a record looks like something other than data. If so, judgeStrays decides by the
// records that follow it.
func (r *Reader) isStray(rec record) bool {
	if slices.Contains(trailerWords, rec.cells[0]) || isTotal(rec, r.Columns) {
		return true
	}
	if r.key < 0 {
		return false
	}
	key := cell(rec.cells, r.key)
	if key != "" && key[0] >= '0' && key[0] <= '9' {
		return false
	}
	switch kindOf(key) {
	case Empty:
		return true
	case Text:
		hasDamagedTime := rec.blanks == 0 && fitOf(rec, r.Columns).right > 0
		return !hasDamagedTime
	}
	return false
}

// isTotal reports whether rec starts with a word like "Total" and lacks the time or a name that data have.
func isTotal(rec record, columns []Column) bool {
	label := rec.cells[0]
	if label == "" || label[0] <= '9' {
		return false
	}
	if w := words(label); len(w) == 0 || !slices.Contains(totalWords, w[0]) {
		return false
	}
	return slices.ContainsFunc(columns, func(c Column) bool {
		labelReplacesValue := c.Index == 0 && c.Kind != Text
		identifiesRow := c.Kind == Text || c.Kind.isTime()
		return labelReplacesValue || identifiesRow && cell(rec.cells, c.Index) == ""
	})
}

func (r *Reader) repeatsHeader(rec record) bool {
	return slices.Equal(rec.cells[:filledWidth(rec.cells)], r.header.cells[:filledWidth(r.header.cells)])
}

// judgeStrays reads on from a record that doesn't look like data, to find out what it is. A section's title is
// dropped. At a footer or another table it returns io.EOF. Otherwise it puts the records back, to be read as
// data.
func (r *Reader) judgeStrays(first record) error {
	run := []record{first}
	for len(run) < headRecords {
		rec, err := r.take()
		switch {
		case errors.Is(err, io.EOF) && r.countWithValues(run) <= maxUnlabelled:
			r.notef("the rows from line %d on are left out as totals or a footer", first.line)
			return io.EOF
		case errors.Is(err, io.EOF):
			return r.putBack(run)
		case err != nil:
			return err
		case r.repeatsHeader(rec):
			r.sections++
			if r.sections == 1 {
				r.notef("the rows above each repeat of the header are left out, the first on line %d", first.line)
			}
			return nil
		}
		run = append(run, rec)
		if !r.isStray(rec) {
			break
		}
	}
	i := slices.IndexFunc(run, startsTable)
	if i < 0 {
		return r.putBack(run)
	}
	shared := 0
	for _, name := range run[i].cells {
		if name != "" && slices.Contains(r.header.cells, name) {
			shared++
		}
	}
	if 2*shared > filledWidth(r.header.cells) {
		return &Error{Line: run[i].line, Err: errors.New("the table goes on with other columns; save each part as a file of its own")}
	}
	r.notef("the table that starts on line %d is left out; `skip: %d` in the mapping reads it instead", run[i].line, run[i].line-1)
	return io.EOF
}

// startsTable reports whether a record is a row of names below a blank line.
func startsTable(rec record) bool {
	isValue := func(s string) bool { return kindOf(s) > Text }
	return rec.blanks > 0 && filledWidth(rec.cells) > 1 && !slices.ContainsFunc(rec.cells, isValue)
}

func (r *Reader) countWithValues(run []record) (n int) {
	for _, rec := range run {
		if !isTotal(rec, r.Columns) && fitOf(rec, r.Columns).right > 0 {
			n++
		}
	}
	return n
}

func (r *Reader) putBack(run []record) error {
	r.ahead, r.judged = append(run, r.ahead...), len(run)
	return nil
}

func (r *Reader) notef(format string, args ...any) {
	r.Notes = append(r.Notes, fmt.Sprintf(format, args...))
}
