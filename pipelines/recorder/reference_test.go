package recorder

import (
	"fmt"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/internal/prose"
	"github.com/gridloop/gridloop/internal/reference"
)

//go:generate go test -run TestReferencePage . -regenerate

// holds matches the start of the comment that describes a measurement, beside the code that writes it.
var holds = regexp.MustCompile(`(?m)^"(\w+)" holds `)

func TestReferencePage(t *testing.T) {
	page := reference.NewPage(t, "influxdb.md", fmt.Sprintf("InfluxDB schema, version %d", SchemaVersion),
		"the points and comments in `pipelines/recorder/`")
	page.Paragraph("Fields are floats unless marked, and mean what they do in the [messages](messages.md). " +
		"A point has only the fields that its message had.")

	self := reflect.TypeFor[Recorder]()
	descriptions := map[string]string{}
	for _, comment := range page.Comments(self) {
		texts := holds.Split(comment, -1)[1:]
		for i, match := range holds.FindAllStringSubmatch(comment, -1) {
			descriptions[match[1]] = strings.TrimSuffix(prose.Capitalize(reference.Markdown(texts[i])), ".")
		}
	}

	schema := writtenSchema()
	var rows [][]string
	for _, name := range slices.Sorted(maps.Keys(schema)) {
		if descriptions[name] == "" {
			t.Errorf("schema.go needs a comment that begins: %q holds", name)
		}
		keys := map[string][]string{} // by type
		for _, c := range schema[name] {
			keys[c.kind] = append(keys[c.kind], c.key)
		}
		rows = append(rows, []string{reference.Code(name), descriptions[name], reference.Code(keys["tag"]...), fieldsByType(keys)})
	}
	page.Table([]string{"Measurement", "Holds", "Tags", "Fields"}, rows)

	page.Heading(2, "Rules for all points")
	_, rules, _ := strings.Cut(page.Doc(self, "SchemaVersion"), "\n  - ")
	var list []string
	for rule := range strings.SplitSeq(rules, "\n  - ") {
		list = append(list, "- "+reference.Markdown(rule))
	}
	page.Paragraph(strings.Join(list, "\n"))
	page.Finish()
}

// fieldsByType lists the floats, and then the fields of each other type after its name.
func fieldsByType(keys map[string][]string) string {
	groups := []string{reference.Code(keys["float"]...)}
	for _, kind := range []string{"integer", "boolean", "string"} {
		if len(keys[kind]) > 0 {
			groups = append(groups, kind+": "+reference.Code(keys[kind]...))
		}
	}
	return strings.TrimPrefix(strings.Join(groups, "; "), "; ")
}
