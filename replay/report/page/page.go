// Package page lays out a result as one HTML file that loads nothing from the network. Its one script
// lets the charts be zoomed and read by pointing; all that the page says shows without it.
//
// This package serves the gridloop command, and is not meant for other programs.
package page

import (
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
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
		"script": chart.Script,
		"policy": contentPolicy,
	}).Parse(layoutText))
)

// contentPolicy forbids the page to load anything, or to run any script but its own.
func contentPolicy() string {
	hash := sha256.Sum256([]byte(chart.Script()))
	return "default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-" + base64.StdEncoding.EncodeToString(hash[:]) + "'"
}

// A Page is the content of a result. Its fields are in the order in which they appear. What is empty is
// left out, and all text is escaped. Each block is followed by the meaning of the terms that it uses.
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
	Lead   string // what the block shows or found, in a sentence or two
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
	v, err := p.view()
	if err != nil {
		return err
	}
	html, err := render("page", v)
	if err != nil {
		return err
	}
	return os.WriteFile(path, []byte(html), 0o666)
}

// A view is a page whose sections have been rendered, so that the terms they use are known. Its fields
// are exported to the template.
type view struct {
	Page
	Figures          section
	Sections, Folded []section
}

type section struct {
	Title string
	Body  template.HTML
	Terms termList
}

func (p Page) view() (view, error) {
	figures, err := render("figures", p.Headline)
	if err != nil {
		return view{}, err
	}
	// The figures' terms stay folded, so that the first chart is not pushed far down.
	v := view{Page: p, Figures: section{Body: figures, Terms: termList{Folded: termsIn(figures)}}}
	shown := explained{}
	var all []section
	for _, b := range slices.Concat(p.Blocks, p.Details) {
		body, err := render("block", b)
		if err != nil {
			return view{}, err
		}
		all = append(all, section{b.Title, body, shown.list(termsIn(body))})
	}
	v.Sections, v.Folded = all[:len(p.Blocks)], all[len(p.Blocks):]
	return v, nil
}

// render executes one of the layout's templates.
func render[T view | Block | []Figure](name string, data T) (template.HTML, error) {
	var html strings.Builder
	err := layout.ExecuteTemplate(&html, name, data)
	return template.HTML(html.String()), err
}
