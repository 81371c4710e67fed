// Package xlsxtest builds xlsx workbooks for tests.
package xlsxtest

import (
	"archive/zip"
	"bytes"
	"compress/flate"
	"fmt"
	"html"
	"io"
	"maps"
	"slices"
	"strings"
	"time"
)

// Styles has a date as style 1, a time of day as 2, both as 3, and a number
// with a unit as 4.
const Styles = `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="yyyy\-mm\-dd\ hh:mm:ss"/>` +
	`<numFmt numFmtId="165" formatCode="[Red]0.0 &quot;kWh&quot;\h"/></numFmts><cellStyleXfs><xf numFmtId="14"/></cellStyleXfs>` +
	`<cellXfs><xf numFmtId="0"/><xf numFmtId="14"/><xf numFmtId="21"/><xf numFmtId="164"/><xf numFmtId="165"/></cellXfs></styleSheet>`

// A Sheet is a name and the XML of its rows.
type Sheet struct{ Name, Rows string }

// Row returns the XML of a row of strings, numbers, dates with times
// (time.Time), times of day (time.Duration) and empty cells (nil).
func Row(cells ...any) string {
	b := []byte("<row>")
	for _, c := range cells {
		switch c := c.(type) {
		case nil:
			b = append(b, "<c/>"...)
		case string:
			b = fmt.Appendf(b, `<c t="inlineStr"><is><t>%s</t></is></c>`, html.EscapeString(c))
		case time.Time:
			b = fmt.Appendf(b, `<c s="3"><v>%v</v></c>`, c.Sub(time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)).Hours()/24)
		case time.Duration:
			b = fmt.Appendf(b, `<c s="2"><v>%v</v></c>`, c.Hours()/24)
		default:
			b = fmt.Appendf(b, `<c><v>%v</v></c>`, c)
		}
	}
	return string(b) + "</row>"
}

// Parts returns the files of a workbook by name, for a test to alter.
func Parts(sheets ...Sheet) map[string]string {
	parts := map[string]string{"xl/styles.xml": Styles, "xl/sharedStrings.xml": "<sst/>"}
	var list, links strings.Builder
	for i, s := range sheets {
		fmt.Fprintf(&list, `<sheet name="%s" r:id="rId%d"/>`, html.EscapeString(s.Name), i)
		fmt.Fprintf(&links, `<Relationship Id="rId%d" Type="x/worksheet" Target="worksheets/sheet%[1]d.xml"/>`, i)
		parts[fmt.Sprintf("xl/worksheets/sheet%d.xml", i)] = `<?xml version="1.0"?><worksheet><sheetData>` + s.Rows + `</sheetData></worksheet>`
	}
	parts["xl/workbook.xml"] = `<workbook xmlns:r="r"><workbookPr/><sheets>` + list.String() + `</sheets></workbook>`
	parts["xl/_rels/workbook.xml.rels"] = `<Relationships>` + links.String() +
		`<Relationship Id="a" Type="x/styles" Target="styles.xml"/>` +
		`<Relationship Id="b" Type="x/sharedStrings" Target="/xl/sharedStrings.xml"/></Relationships>`
	return parts
}

// Zip returns the content of an archive of parts.
func Zip(parts map[string]string) string {
	// Writes to memory don't fail.
	var b bytes.Buffer
	z := zip.NewWriter(&b)
	packer, _ := flate.NewWriter(nil, 2)
	z.RegisterCompressor(zip.Deflate, func(w io.Writer) (io.WriteCloser, error) {
		packer.Reset(w)
		return packer, nil
	})
	for _, name := range slices.Sorted(maps.Keys(parts)) {
		w, _ := z.Create(name)
		_, _ = io.WriteString(w, parts[name])
	}
	_ = z.Close()
	return b.String()
}

// Book returns the content of a workbook.
func Book(sheets ...Sheet) string { return Zip(Parts(sheets...)) }
