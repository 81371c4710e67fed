// Package reference writes the pages in docs/reference from the code's own types and comments.
//
// Each page is put together by a test called TestReferencePage, in the package that it describes,
// since only there can it reach unexported defaults and tables. The test fails if the page on disk
// differs, or if a field has no comment. "go generate ./..." runs the same tests with -regenerate,
// which writes the pages instead.
//
// # Writing comments for a page
//
//   - A page takes only the first paragraph of a comment. Put what concerns Go alone in a second one.
//   - A comment can cover the uncommented fields that follow it, by naming them. They share a row.
//   - An opening such as "Name is" or "Name lists" is left out, and the names of the struct's other fields become their keys.
//   - A doc link to a field becomes its key, and one to a constant becomes its value.
//   - Keys, subjects, flags and words in double quotes are set as code.
package reference

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const command = "go generate ./..."

var regenerate = flag.Bool("regenerate", false, "write the page in docs/reference, instead of checking it")

// A Page is a Markdown page that is being put together. It reports faults to its test.
type Page struct {
	t        testing.TB
	root     string // the module's folder
	name     string
	text     strings.Builder
	packages map[string]*source // by import path
}

// NewPage starts docs/reference/<name>. The origin tells a reader which code it is made from.
func NewPage(t testing.TB, name, title, origin string) *Page {
	p := &Page{t: t, root: moduleRoot(t), name: name, packages: map[string]*source{}}
	p.Heading(1, title)
	p.Paragraph(fmt.Sprintf("*Generated from %s by `%s`. To change this page, change the code.*", origin, command))
	return p
}

// Heading adds a heading. Level 1 is the page's title.
func (p *Page) Heading(level int, text string) { p.Paragraph(strings.Repeat("#", level) + " " + text) }

// Paragraph adds Markdown, unless it is empty.
func (p *Page) Paragraph(text string) {
	if text != "" {
		p.text.WriteString(text + "\n\n")
	}
}

// Table adds a table, unless it has no rows.
func (p *Page) Table(header []string, rows [][]string) {
	if len(rows) == 0 {
		return
	}
	lines := []string{tableLine(header), strings.Repeat("|---", len(header)) + "|"}
	for _, row := range rows {
		lines = append(lines, tableLine(row))
	}
	p.Paragraph(strings.Join(lines, "\n"))
}

func tableLine(cells []string) string {
	line := "|"
	for _, cell := range cells {
		if cell != "" {
			line += " " + strings.ReplaceAll(cell, "|", `\|`)
		}
		line += " |"
	}
	return line
}

// Finish fails the test if the page on disk is different. With -regenerate it writes the page.
func (p *Page) Finish() {
	p.t.Helper()
	path := filepath.Join(p.root, "docs", "reference", p.name)
	want := strings.TrimSuffix(p.text.String(), "\n")
	if *regenerate {
		if err := os.WriteFile(path, []byte(want), 0o644); err != nil {
			p.t.Fatal(err)
		}
		return
	}
	stored, err := os.ReadFile(path)
	if err != nil {
		p.t.Fatalf("%v; run %s", err, command)
	}
	if strings.ReplaceAll(string(stored), "\r\n", "\n") != want {
		p.t.Errorf("docs/reference/%s is out of date; run %s", p.name, command)
	}
}

// moduleRoot returns the nearest folder, from the test's own upwards, that has a go.mod.
func moduleRoot(t testing.TB) string {
	dir, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	for dir != filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
		dir = filepath.Dir(dir)
	}
	t.Fatal("the test is not within a module")
	return ""
}
