//go:build unix

package manual

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/internal/testenv/must"
)

// declared returns what the pattern's group matches in the program's files that match glob.
func declared(t *testing.T, glob, pattern string) []string {
	var names []string
	for _, file := range must.Get(filepath.Glob(filepath.Join(checkout, glob)))(t) {
		if strings.HasSuffix(file, "_test.go") {
			continue
		}
		for _, m := range regexp.MustCompile(pattern).FindAllStringSubmatch(read(t, file), -1) {
			names = append(names, m[1])
		}
	}
	if len(names) == 0 {
		t.Fatalf("nothing in %s matches %s", glob, pattern)
	}
	return names
}

// firstColumn returns the code in the first column of the tables in text.
func firstColumn(text string) []string {
	var names []string
	for line := range strings.Lines(text) {
		if !strings.HasPrefix(line, "|") {
			continue
		}
		for _, m := range codeSpan.FindAllStringSubmatch(strings.Split(line, "|")[1], -1) {
			names = append(names, m[1])
		}
	}
	return names
}

func checkSameNames(t *testing.T, inManual, inCode []string) {
	for _, name := range inCode {
		if !slices.Contains(inManual, name) {
			t.Errorf("the page lacks %s", name)
		}
	}
	for _, name := range inManual {
		if !slices.Contains(inCode, name) {
			t.Errorf("the page has %s, which the program doesn't", name)
		}
	}
}

func TestTroubleshootingHasEveryStateAndAlert(t *testing.T) {
	page := readPage(t, "docs/guides/troubleshooting.md").prose
	checkSameNames(t, firstColumn(page), declared(t, "wire/*.go", `(?:AlertKind|FleetState) += "(\w+)"`))
}

func TestMonitoringHasEveryMetric(t *testing.T) {
	_, tables, _ := strings.Cut(readPage(t, "docs/operating/monitoring.md").prose, "## Metrics")
	checkSameNames(t, firstColumn(tables), declared(t, "pipelines/web/*.go", `(?:gauge|counter)\("(\w+)"`))
}

func TestTheIndexHasEveryPage(t *testing.T) {
	index := readPage(t, "docs/README.md")
	for _, p := range pages(t) {
		name, inDocs := strings.CutPrefix(p.path, "docs/")
		if inDocs && p.path != index.path && !strings.Contains(index.prose, "("+name+")") {
			t.Errorf("%s is missing", name)
		}
	}
}
