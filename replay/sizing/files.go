package sizing

import (
	"bytes"
	_ "embed"
	"fmt"
	"html/template"
	"os"
	"path/filepath"
	"strings"
)

// The files of a result.
const (
	AwardsFile = "awards.csv"
	PageFile   = "size.html"
)

var (
	//go:embed size.html
	pageText string
	page     = template.Must(template.New(PageFile).Funcs(template.FuncMap{
		"kw":     formatKW,
		"missed": func(cell string) bool { return strings.HasSuffix(cell, missMark) },
	}).Parse(pageText))
)

// WriteFiles writes the awards and the page into dir, which must exist. The page
// shows command as the way to make it again.
func (r *Result) WriteFiles(dir, command string) error {
	awards := []byte("start,end,capacity_kw,time_zone\n")
	tallest := 1.0
	for h, hour := range r.Hours {
		awards = fmt.Appendf(awards, "%s,%s,%s,%s\n", clock(h), clock((h+1)%len(r.Hours)), formatKW(hour.CapacityKW), r.Zone)
		tallest = max(tallest, hour.PowerKW)
	}
	if err := os.WriteFile(filepath.Join(dir, AwardsFile), awards, 0o666); err != nil {
		return err
	}
	var html bytes.Buffer
	err := page.Execute(&html, struct {
		*Result
		Summary   []string
		Table     [][]string
		TallestKW float64
		Command   string
	}{r, r.summary(), r.table(), tallest, command})
	if err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(dir, PageFile), html.Bytes(), 0o666)
}
