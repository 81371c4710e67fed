package table

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/internal/table/xlsxtest"
)

func oneSheet(rows string) map[string]string {
	return xlsxtest.Parts(xlsxtest.Sheet{Name: "Data", Rows: rows})
}

func TestCells(t *testing.T) {
	for _, tt := range []struct {
		cell, want string
		from1904   bool
	}{
		{cell: `<c t="s"><v>1</v></c>`, want: "R&D é"},
		{cell: `<c t="s"><v>0</v></c>`},
		{cell: `<c t="inlineStr"><is><t xml:space="preserve"> a &lt; b </t></is></c>`, want: "a < b"},
		{cell: `<c t="inlineStr"><!-- a > b --><is><t><![CDATA[<&amp;>]]></t></is></c>`, want: "<&amp;>"},
		{cell: "<x:c cm='1' s = '2'>\n <x:v>0.5</x:v>\n</x:c>", want: "12:00:00"},
		{cell: `<c><f>1/8</f><v>1.25E-1</v></c>`, want: "1.25E-1"},
		{cell: `<c t="e"><v>#N/A</v></c>`, want: "#N/A"},
		{cell: `<c t="b"><v>1</v></c>`, want: "TRUE"},
		{cell: `<c t="d" s="3"><v>2026-07-01T12:00:00</v></c>`, want: "2026-07-01T12:00:00"},
		{cell: `<c s="1"><v>46204</v></c>`, want: "2026-07-01"},
		{cell: `<c s="1"><v>44742</v></c>`, want: "2026-07-01", from1904: true},
		{cell: `<c s="3"><v>46204.500023101</v></c>`, want: "2026-07-01 12:00:02"},
		{cell: `<c s="2"><v>2.3148148148148147E-7</v></c>`, want: "00:00:00.02"},
		{cell: `<c s="2"><v>0.25</v></c>`, want: "06:00:00", from1904: true},
		{cell: `<c s="3"><v>1</v></c>`, want: "24:00:00"},
		{cell: `<c s="4"><v>46204</v></c>`, want: "46204"},
		{cell: `<c s="1"/>`},
		{cell: `<c t="str"><f>""</f><v></v></c>`},
	} {
		parts := oneSheet(xlsxtest.Row("n", "cell") + "<row><c><v>1</v></c>" + tt.cell + "</row>")
		parts["xl/sharedStrings.xml"] = `<sst><si/><si><r><t>R&amp;D</t></r><r><t> &#233;</t></r><rPh><t>guide</t></rPh></si></sst>`
		parts["xl/workbook.xml"] = strings.Replace(parts["xl/workbook.xml"], "<workbookPr", fmt.Sprintf(`<workbookPr date1904="%t"`, tt.from1904), 1)
		if got := open(t, xlsxtest.Zip(parts)).Head()[0].Text(1); got != tt.want {
			t.Errorf("%s: got %q, want %q", tt.cell, got, tt.want)
		}
	}
}

func TestSparseCellsKeepTheirPlaces(t *testing.T) {
	r := open(t, xlsxtest.Zip(oneSheet(xlsxtest.Row("A title")+xlsxtest.Row("# a comment")+xlsxtest.Row("a", "b", "c")+
		xlsxtest.Row(1, 2, 3)+`<row r="6"/><row r="9"><c r="A9"><v>4</v></c><c r="C9"><v>6</v></c></row>`+xlsxtest.Row(7, 8, 9, "remark"))))
	var got []string
	for row, err := range r.Rows() {
		if err != nil {
			t.Fatal(err)
		}
		got = append(got, fmt.Sprintf("%d+%d:%s,%s,%s", row.Line, row.Blanks, row.Text(0), row.Text(1), row.Text(2)))
	}
	if got := strings.Join(got, " "); got != "4+0:1,2,3 9+4:4,,6 10+0:7,8,9" || r.Columns[2].Name != "c" {
		t.Errorf("got %s under %v", got, r.Columns)
	}
}

func TestChoosingASheet(t *testing.T) {
	sheet := func(name string) xlsxtest.Sheet {
		return xlsxtest.Sheet{Name: name, Rows: xlsxtest.Row(name) + xlsxtest.Row(1)}
	}
	parts := xlsxtest.Parts(sheet("North"), sheet("Site #2"), xlsxtest.Sheet{Name: "Empty"}, sheet("Old"))
	parts["xl/workbook.xml"] = strings.Replace(parts["xl/workbook.xml"], `name="Old"`, `name="Old" state="hidden"`, 1)
	path := write(t, xlsxtest.Zip(parts))
	for choice, want := range map[string]string{
		"#north":   "read North",
		"#Site #2": "read Site #2",
		"#Old":     "read Old",
		"":         fmt.Sprintf(`the sheets "North", "Site #2"; choose one after the file's name, as in %q`, path+"#North"),
		"#South":   `no sheet "South"; the sheets are "North", "Site #2"`,
	} {
		r, err := Open(path + choice)
		got := fmt.Sprint(err)
		if err == nil {
			got = "read " + r.Columns[0].Name
			_ = r.Close()
		}
		if !strings.Contains(got, want) {
			t.Errorf("%q: got %s, want %s", choice, got, want)
		}
	}
}

// declaring returns an archive whose index claims a size for one part.
func declaring(part string, unpacked uint64) string {
	var b bytes.Buffer
	z := zip.NewWriter(&b)
	for name, text := range oneSheet("") {
		if strings.Contains(name, part) {
			_, _ = z.CreateRaw(&zip.FileHeader{Name: name, Method: zip.Deflate, UncompressedSize64: unpacked})
		} else if w, err := z.Create(name); err == nil {
			_, _ = w.Write([]byte(text))
		}
	}
	_ = z.Close()
	return b.String()
}

func TestWorkbookRefusals(t *testing.T) {
	cut := oneSheet("")
	cut["xl/worksheets/sheet0.xml"] = "<worksheet><sheetData>" + xlsxtest.Row(1)
	book := func(rows string) string { return xlsxtest.Zip(oneSheet(rows)) }
	for want, content := range map[string]string{
		"the workbook is empty":                            book(""),
		"is no xlsx workbook":                              xlsxtest.Zip(map[string]string{"a.csv": "1"}),
		"cut short":                                        xlsxtest.Zip(cut),
		"a text that the workbook lacks":                   book(`<row><c t="s"><v>7</v></c></row>`),
		"out of order":                                     book(`<row><c r="B1"><v>1</v></c><c r="A1"><v>1</v></c></row>`),
		"more than 16384 columns":                          book(`<row><c r="ZZZZZZZZZZZZZZZZ1"><v>1</v></c></row>`),
		"longer than 256 KiB":                              book(xlsxtest.Row(strings.Repeat("a", 2*maxTagBytes))),
		"more than 200 times":                              declaring("worksheets", 1<<30),
		"more than 4096 sheets":                            xlsxtest.Book(make([]xlsxtest.Sheet, maxSheets+1)...),
		"row is longer than 1 MiB":                         book(xlsxtest.Row(slices.Repeat([]any{strings.Repeat("a", maxTagBytes/2)}, 9)...)),
		"sharedStrings.xml\" unpacks to more than 256 MiB": declaring("sharedStrings", 257<<20),
		"styles.xml\" unpacks to more than 32 MiB":         declaring("styles", 33<<20),
		"more than 4096 MiB":                               declaring("worksheets", 5<<30),
	} {
		if _, err := Open(write(t, content)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestASheetsCellsAreCounted(t *testing.T) {
	s := new(Workbook).newSheetSource(strings.NewReader(`<row><c r="XFD1"><v>1</v></c></row>`), nil)
	s.cells = maxSheetCells - maxColumns + 1
	if _, err := s.next(); err == nil || !strings.Contains(err.Error(), "more than 268435456 cells") {
		t.Errorf("got %v", err)
	}
}

func TestSizeLimits(t *testing.T) {
	var member bytes.Buffer
	w := gzip.NewWriter(&member)
	_, _ = w.Write([]byte("#" + strings.Repeat("a", 500_000) + "\n"))
	_ = w.Close()
	if _, err := ReadText(write(t, strings.Repeat(member.String(), 2000)), 256<<20); err == nil || !strings.Contains(err.Error(), "more than 200 times") {
		t.Errorf("a gigabyte of gzip: got %v", err)
	}

	path := write(t, "")
	if err := os.Truncate(path, maxTableBytes+1); err != nil {
		t.Skip("no sparse files here:", err)
	}
	if _, err := Open(path); err == nil || !strings.Contains(err.Error(), "longer than 4 GiB") {
		t.Errorf("a long file: got %v", err)
	}
}
