package table

import (
	"strconv"
	"strings"
	"unicode"
)

// A Kind is what the first rows of a column hold.
type Kind int

// The kinds of column.
const (
	Empty Kind = iota
	Text
	Number
	Clock    // times of day
	Date     // dates
	DateTime // dates with times of day
)

func (k Kind) isTime() bool { return k >= Clock }

// A Column describes one column of a table.
type Column struct {
	Index int    // from 0
	Name  string // as the header spells it; empty if it has none
	Kind  Kind
}

// String returns the column as messages name it: by its quoted name, or else
// by its position from 1.
func (c Column) String() string {
	if c.Name == "" {
		return strconv.Itoa(c.Index + 1)
	}
	return quote(c.Name)
}

// Is reports whether the column has one of the names. Case, spaces,
// punctuation and a unit in brackets make no difference.
func (c Column) Is(names ...string) bool {
	full, bare := fold(c.Name), ""
	if i := strings.IndexAny(c.Name, "(["); i > 0 {
		bare = fold(c.Name[:i])
	}
	for _, name := range names {
		name = fold(name)
		if name != "" && (name == full || name == bare) {
			return true
		}
	}
	return false
}

// Words returns the runs of letters and digits in the name, in lower case.
func (c Column) Words() []string { return words(c.Name) }

// Find returns the columns that have one of the names, as [Column.Is] sees it.
func (r *Reader) Find(names ...string) []Column {
	var found []Column
	for _, c := range r.Columns {
		if c.Is(names...) {
			found = append(found, c)
		}
	}
	return found
}

// Pick returns the one column that a user means by a name or by a position
// from 1. The error names option as the place where the choice was made.
func (r *Reader) Pick(choice, option string) (Column, error) {
	found := r.Find(choice)
	if len(found) == 1 {
		return found[0], nil
	}
	for _, c := range found {
		if c.Name == choice && r.count(choice) == 1 {
			return c, nil
		}
	}
	if len(found) > 1 {
		return Column{}, r.Errorf("%d columns are called %q; give %s a position, such as %d", len(found), choice, option, found[0].Index+1)
	}
	if n, err := strconv.Atoi(choice); err == nil && n >= 1 && n <= len(r.Columns) {
		return r.Columns[n-1], nil
	}
	return Column{}, r.Errorf("no column %q; %s can be %s", choice, option, List(r.Columns))
}

// count returns how many columns are spelled exactly as name.
func (r *Reader) count(name string) (n int) {
	for _, c := range r.Columns {
		if c.Name == name {
			n++
		}
	}
	return n
}

// List names columns for a message, cutting a long list short.
func List(columns []Column) string {
	const most = 16
	var names []string
	for _, c := range columns[:min(len(columns), most)] {
		names = append(names, c.String())
	}
	if len(columns) > most {
		names = append(names, "…")
	}
	return strings.Join(names, ", ")
}

func words(s string) []string {
	return strings.FieldsFunc(strings.ToLower(s), func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r)
	})
}

func fold(s string) string { return strings.Join(words(s), "") }
