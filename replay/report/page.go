package report

import (
	"bytes"
	_ "embed"
	"html/template"
	"os"
	"strings"

	"github.com/gridloop/gridloop/replay/report/chart"
)

var (
	//go:embed page.css
	pageCSS string

	//go:embed page.html
	pageText     string
	pageTemplate = template.Must(template.New(pageFile).Funcs(template.FuncMap{
		"anchor":   func(title string) string { return strings.ReplaceAll(strings.ToLower(title), " ", "-") },
		"count":    formatCount,
		"duration": formatDuration,
	}).Parse(pageText))
)

// page is what the template of report.html is given.
type page struct {
	Summary
	Meta     Meta
	Rule     string // empty if no fleet is scored
	Unseeded bool   // whether nothing was drawn at random
	CSS      template.CSS
	Headline []figure
	Blocks   []block
	Details  []block // folded, after the others
}

func writePage(path string, m Meta, sum Summary, sections []section) error {
	p := page{Summary: sum, Meta: m, CSS: template.CSS(pageCSS) + chart.CSS(), Headline: headline(m, sum)}
	if !m.reserveOnly() {
		p.Rule = m.Rule
	}
	if sum.Steps > 0 {
		for _, s := range sections {
			switch b := s.render(sum); {
			case len(b.Panels) == 0:
			case b.Folded:
				p.Details = append(p.Details, b)
			default:
				p.Blocks = append(p.Blocks, b)
			}
		}
	}
	var out bytes.Buffer
	if err := pageTemplate.Execute(&out, p); err != nil {
		return err
	}
	return os.WriteFile(path, out.Bytes(), 0o666)
}
