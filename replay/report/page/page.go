// Package page lays out a result as one HTML file that needs no scripts, fonts or network.
//
// This package serves the gridloop command, and is not meant for other programs.
package page

import (
	"bytes"
	_ "embed"
	"html/template"
	"os"
	"slices"
	"strings"

	"github.com/gridloop/gridloop/internal/verdict"
	"github.com/gridloop/gridloop/replay/report/chart"
)

var (
	//go:embed page.css
	styleSheet string
	//go:embed page.html
	layoutText string
	layout     = template.Must(template.New("page").Funcs(template.FuncMap{
		"anchor": func(title string) string { return strings.ReplaceAll(strings.ToLower(title), " ", "-") },
		"css":    func() template.CSS { return template.CSS(styleSheet) + chart.CSS() },
	}).Parse(layoutText))
)

// A Page is listed here from top to bottom. What is empty is left out, and all text is escaped.
type Page struct {
	Title   string // of the browser's tab
	Heading string
	Labels  []Label
	Lines   []string
	Notice  []string // the lines of a warning

	Verdict  verdict.Verdict
	Headline []Figure
	Blocks   []Block
	Details  []Block // each shows only its title until the reader opens it
	Notes    []string

	// These say how the result was made.
	Command string
	Facts   []Fact
	Config  string // as YAML
}

// A Label stands beside the heading.
type Label struct {
	Text     string
	Alarming bool
}

// A Fact is left out if it has no value.
type Fact struct{ Name, Value string }

// A Figure is one of the numbers at the top of the page.
type Figure struct {
	Label, Value, Detail string
	Alarming             bool
}

// A Block is one topic.
type Block struct {
	Title  string
	Lead   string // the finding, in a sentence
	Panels []Panel
}

// A Panel holds a chart, a table, a paragraph or code.
type Panel struct {
	Chart interface{ HTML() (template.HTML, error) }
	Table *Table
	Text  string
	Code  string
	Half  bool // whether it shares its row on a wide window
}

// A Table has a label in its first column and figures in the others.
type Table struct {
	Head    []string
	Rows    [][]string
	Caption string
	Prose   bool // whether the last column holds sentences
	// Alarming, if set, picks the cells that stand out.
	Alarming func(cell string) bool
}

// Drop removes the columns from i up to j.
func (t *Table) Drop(i, j int) {
	t.Head = slices.Delete(t.Head, i, j)
	for k, row := range t.Rows {
		t.Rows[k] = slices.Delete(row, i, j)
	}
}

// Write puts the page in a file. It leaves the file alone if a chart can't be drawn.
func (p Page) Write(path string) error {
	var html bytes.Buffer
	if err := layout.Execute(&html, p); err != nil {
		return err
	}
	return os.WriteFile(path, html.Bytes(), 0o666)
}
