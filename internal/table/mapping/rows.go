package mapping

import (
	"fmt"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/gridloop/gridloop/internal/table"
)

// A keeper is a filter with its column found.
type columnFilter struct {
	field  *Field
	values []string
}

// chooseRows applies the user's filters, and the publisher's on other columns.
func (t *Table) chooseRows(own mapping) error {
	for _, k := range own.keep {
		f, err := t.column(k.column, t.Option("mapping"))
		if err != nil {
			return err
		}
		t.keepOnly(f, k.values)
	}
	for _, k := range t.publisher.Mapping.keep {
		f := t.publishedColumn(k.column)
		if f != nil && t.keepOnly(f, k.values) {
			t.notef("only the rows with %s in column %v are read", quoted(k.values), f)
		}
	}
	return nil
}

// keepOnly adds a filter, and reports whether the column had none yet.
func (t *Table) keepOnly(f *Field, values []string) bool {
	if slices.ContainsFunc(t.keep, func(k columnFilter) bool { return k.field == f }) {
		return false
	}
	keep := slices.Concat(t.keep, []columnFilter{{f, values}})
	t.keep, t.Keep = keep, func(row table.Row) bool {
		return !slices.ContainsFunc(keep, func(k columnFilter) bool { return !hasLabel(k.values, row.Text(k.field.Index)) })
	}
	return true
}

// keptStation returns the station whose rows are chosen, or "".
func (t *Table) keptStation() string {
	for _, k := range t.keep {
		if k.field.Role == Station && len(k.values) == 1 {
			return k.values[0]
		}
	}
	return ""
}

// hasLabel ignores case, a final full stop and Unicode's spellings of a letter.
func hasLabel(list []string, label string) bool {
	canonical := func(s string) string { return strings.TrimSuffix(norm.NFKC.String(s), ".") }
	label = canonical(label)
	return slices.ContainsFunc(list, func(s string) bool { return strings.EqualFold(canonical(s), label) })
}

// labelsOf reads the file again for the first few values in a column, of all its rows.
func (t *Table) labelsOf(f *Field) []string {
	const most = 10
	r, err := t.Reopen()
	if err != nil {
		return nil
	}
	defer r.Close()
	r.Keep = nil
	var found []string
	for row, err := range r.Rows() {
		if err != nil || len(found) > most {
			break
		}
		if text := row.Text(f.Index); !hasLabel(found, text) {
			found = append(found, text)
		}
	}
	if len(found) > most {
		found[most] = "…"
	}
	return found
}

// noneKept explains a filter that leaves no row.
func (t *Table) noneKept() error {
	k := t.keep[len(t.keep)-1]
	if k.field.Role == Station && t.Station != "" {
		return t.Errorf("no station %q; set %s to one of %s", t.Station, t.Option("station"), quoted(t.labelsOf(k.field)))
	}
	return t.Errorf("no row is kept; column %v has %s, to choose from in %s", k.field, quoted(t.labelsOf(k.field)), t.Option("mapping"))
}

func quoted(texts []string) string {
	list := make([]string, len(texts))
	for i, text := range texts {
		list[i] = fmt.Sprintf("%.40q", text)
		if text == "…" {
			list[i] = text
		}
	}
	return strings.Join(list, ", ")
}
