package table

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
)

// A Row is one row of a table. It stays valid after later rows are read.
// Columns count from 0, and those a short row lacks are empty.
type Row struct {
	Line   int // where the row starts in the file, from 1
	Blanks int // empty rows skipped just before it

	cells []string
	table *Reader
}

// Text returns a cell without its quotes and surrounding space.
func (r Row) Text(col int) string { return cell(r.cells, col) }

// Missing reports whether a cell is empty or says it has no value, as NA does.
func (r Row) Missing(col int) bool { return missing(r.Text(col)) }

// Float returns a cell as a finite number, which may repeat the unit that its column
// states. A missing value is an error.
func (r Row) Float(col int) (float64, error) {
	text := r.Text(col)
	if r.table.Suffix != nil {
		text = r.table.Suffix.ReplaceAllString(text, "")
	}
	v, err := parseNumber(text, r.table.decimal)
	if err != nil && col < len(r.table.Columns) {
		if number, ok := cutUnit(text, r.table.Columns[col]); ok {
			v, err = parseNumber(number, r.table.decimal)
		}
	}
	if err != nil {
		return 0, r.Errorf(col, "%w", err)
	}
	return v, nil
}

// Stamp returns a cell as a date, a time of day or both. A bare number is
// read as a spreadsheet serial number or a Unix time. The error wraps
// [ErrDateOrder] if the cell needs an order and none is given. One from
// [Reader.SetDateOrder] comes before order.
func (r Row) Stamp(col int, order DateOrder) (Stamp, error) {
	s, err := parseStamp(r.Text(col), cmp.Or(r.table.order, order))
	if err == nil {
		return s, nil
	}
	if v, numErr := parseNumber(r.Text(col), r.table.decimal); numErr == nil {
		s, ok := numericStamp(v)
		switch {
		case ok && roundedPattern.MatchString(r.Text(col)):
			err = errRounded
		case ok:
			return s, nil
		}
	} else if errors.Is(numErr, errFormula) {
		err = numErr
	}
	if errors.Is(err, ErrDateOrder) && r.table.orderOption != "" {
		err = fmt.Errorf("%w; set %s to dmy or mdy", err, r.table.orderOption)
	}
	return Stamp{}, r.Errorf(col, "%w", err)
}

// IsPeriod reports whether a cell has two times, of which [Row.Stamp] reads the first.
func (r Row) IsPeriod(col int) bool {
	_, is := cutPeriod(r.Text(col))
	return is
}

// Errorf returns an [*Error] about a cell. The message continues a sentence
// that starts with the cell's text, as in "is negative".
func (r Row) Errorf(col int, format string, args ...any) error {
	c := Column{Index: col}
	if col < len(r.table.Columns) {
		c = r.table.Columns[col]
	}
	return &Error{
		Path: r.table.Path, Line: r.Line, Column: c.String(), Value: r.Text(col),
		Err: fmt.Errorf(format, args...),
	}
}

func cell(cells []string, col int) string {
	if col < len(cells) {
		return cells[col]
	}
	return ""
}

func missing(s string) bool {
	if len(s) > len("null") {
		return false
	}
	switch strings.ToLower(s) {
	case "", "na", "n/a", "#n/a", "null", "none", "nan", "-", "--", "?":
		return true
	}
	return false
}
