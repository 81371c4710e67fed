package experiment

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
)

// Row is one figure.
type Row struct {
	Case   string  `json:"case"`
	Metric string  `json:"metric"`
	Value  float64 `json:"value"`
	// Paper is the published figure, or nil.
	Paper *float64 `json:"paper"`
}

// Table is the figures of one study or benchmark.
type Table struct {
	Rows []Row `json:"rows"`
	// Notes say what the figures were measured on.
	Notes []string `json:"notes,omitempty"`
}

// Add appends a figure that no paper gives.
func (t *Table) Add(name, metric string, value float64) {
	t.Rows = append(t.Rows, Row{Case: name, Metric: metric, Value: value})
}

// AddPublished appends a figure with the paper's beside it. Pass 0 for paper if it gives none.
func (t *Table) AddPublished(name, metric string, value, paper float64) {
	t.Add(name, metric, value)
	if paper != 0 {
		t.Rows[len(t.Rows)-1].Paper = &paper
	}
}

// Notef appends a note.
func (t *Table) Notef(format string, args ...any) {
	t.Notes = append(t.Notes, fmt.Sprintf(format, args...))
}

// Value returns a figure, or NaN if the table has none such.
func (t *Table) Value(name, metric string) float64 {
	for _, r := range t.Rows {
		if r.Case == name && r.Metric == metric {
			return r.Value
		}
	}
	return math.NaN()
}

// WriteText writes the table in aligned columns, then its notes.
func (t *Table) WriteText(w io.Writer) error {
	tw := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	published := slices.ContainsFunc(t.Rows, func(r Row) bool { return r.Paper != nil })
	header := "case\tmetric\tvalue"
	if published {
		header += "\tpaper"
	}
	fmt.Fprintln(tw, header)
	for _, r := range t.Rows {
		cells := []string{r.Case, r.Metric, format(r.Value)}
		if r.Paper != nil {
			cells = append(cells, strconv.FormatFloat(*r.Paper, 'f', -1, 64))
		} else if published {
			cells = append(cells, "-")
		}
		fmt.Fprintln(tw, strings.Join(cells, "\t"))
	}
	if len(t.Notes) > 0 {
		fmt.Fprintf(tw, "\n%s\n", strings.Join(t.Notes, "\n"))
	}
	return tw.Flush()
}

// format gives about four significant digits, with no exponent.
func format(v float64) string {
	if v == math.Trunc(v) {
		return strconv.FormatFloat(v, 'f', 0, 64)
	}
	decimals := 3 - int(math.Floor(math.Log10(math.Abs(v))))
	return strconv.FormatFloat(v, 'f', min(max(decimals, 0), 9), 64)
}
