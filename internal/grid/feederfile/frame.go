package feederfile

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/gridloop/gridloop/internal/table"
)

// A pythonObject is how pandapower wraps a value that JSON has no type for.
type pythonObject struct {
	Class  string          `json:"_class"`
	Object json.RawMessage `json:"_object"`
}

// contents returns the object's JSON, which may be held in a string.
func (o pythonObject) contents() string {
	var inner string
	if json.Unmarshal(o.Object, &inner) == nil {
		return inner
	}
	return string(o.Object)
}

// unwrap returns the JSON of a value that may be bare or wrapped, as a NumPy number is.
func unwrap(field json.RawMessage) string {
	if o, err := decodeJSON[pythonObject](string(field)); err == nil && o.Object != nil {
		return o.contents()
	}
	return string(field)
}

// pythonPattern matches the numbers that Python adds to JSON, and the strings
// in which they are only words.
var pythonPattern = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|NaN|-?Infinity`)

// decodeJSON reads JSON as Python writes it, taking NaN and Infinity for null.
func decodeJSON[T any](text string) (v T, err error) {
	if !json.Valid([]byte(text)) {
		text = pythonPattern.ReplaceAllStringFunc(text, func(s string) string {
			if s[0] == '"' {
				return s
			}
			return "null"
		})
	}
	err = json.Unmarshal([]byte(text), &v)
	if e, ok := errors.AsType[*json.SyntaxError](err); ok {
		return v, table.InvalidJSON(text, e)
	}
	return v, err
}

// An element is one row of a pandas data frame. Its getters keep the first
// fault in err, so that a caller checks once.
type element struct {
	table string
	index int
	cells map[string]json.RawMessage
	err   error
}

// decodeFrame returns the rows of a data frame in the order of their index.
func decodeFrame(table string, o pythonObject) ([]*element, error) {
	frame, err := decodeJSON[struct {
		Columns []string
		Index   []json.RawMessage
		Data    [][]json.RawMessage
	}](o.contents())
	if err != nil || frame.Columns == nil || len(frame.Index) != len(frame.Data) {
		return nil, fmt.Errorf("the table %q is damaged, or not as pandapower 2 and later save it", table)
	}
	elements := make([]*element, len(frame.Data))
	for i, row := range frame.Data {
		e := &element{table: table, cells: map[string]json.RawMessage{}}
		e.index, err = strconv.Atoi(string(frame.Index[i]))
		if err != nil {
			e.index = i
		}
		if len(row) != len(frame.Columns) {
			return nil, fmt.Errorf("%s has %d values for %d columns", e, len(row), len(frame.Columns))
		}
		for col, name := range frame.Columns {
			e.cells[name] = row[col]
		}
		elements[i] = e
	}
	slices.SortStableFunc(elements, func(a, b *element) int { return cmp.Compare(a.index, b.index) })
	return elements, nil
}

// String names the element as in "line 4".
func (e *element) String() string { return e.table + " " + strconv.Itoa(e.index) }

func (e *element) failf(format string, args ...any) {
	if e.err == nil {
		e.err = fmt.Errorf("index %d of the table %q: %s", e.index, e.table, fmt.Sprintf(format, args...))
	}
}

// hasColumn reports whether the table has a column, and has whether this row has a value in it.
func (e *element) hasColumn(col string) bool { return e.cells[col] != nil }
func (e *element) has(col string) bool       { return e.hasColumn(col) && string(e.cells[col]) != "null" }

// cell returns a value, or otherwise if there is none.
func cell[T float64 | bool | string](e *element, col string, otherwise T) T {
	v := otherwise
	if e.has(col) && json.Unmarshal(e.cells[col], &v) != nil {
		e.failf("can't read %s from %.40s", col, strings.Join(strings.Fields(string(e.cells[col])), " "))
	}
	return v
}

func (e *element) number(col string) float64 {
	if !e.has(col) {
		e.failf("%s has no value", col)
	}
	return cell(e, col, 0.0)
}

func (e *element) positive(col string) float64 {
	v := e.number(col)
	if v <= 0 {
		e.failf("%s is %g, and must be positive", col, v)
	}
	return v
}

func (e *element) inService() bool { return cell(e, "in_service", true) }
