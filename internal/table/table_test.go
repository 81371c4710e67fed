package table

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/gridloop/gridloop/internal/table/xlsxtest"
)

func write(t testing.TB, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "t.csv")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func open(t *testing.T, content string) *Reader {
	t.Helper()
	r, err := Open(write(t, content))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = r.Close() })
	return r
}

// dump reads a table's times and one column of numbers as "time=value ...".
func dump(path, column string) (string, error) {
	r, err := Open(path)
	if err != nil {
		return "", err
	}
	defer r.Close()
	c, err := r.Pick(column, "--column")
	if err != nil {
		return "", err
	}
	times := r.Times()
	var out []string
	for row, err := range r.Rows() {
		if err != nil {
			return "", err
		}
		var s Stamp
		if len(times.Columns) > 0 {
			if s, err = times.Stamp(row); err != nil {
				return "", err
			}
		}
		v, err := row.Float(c.Index)
		if err != nil {
			return "", err
		}
		out = append(out, fmt.Sprintf("%s=%g", s.Date.Add(s.Clock).Format("01-02T15:04"), v))
	}
	return strings.Join(out, " "), nil
}

func gzipped(s string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = w.Write([]byte(s))
	_ = w.Close()
	return b.String()
}

func utf16(s string, order unicode.Endianness, bom unicode.BOMPolicy) string {
	encoded, _ := unicode.UTF16(order, bom).NewEncoder().String(s)
	return encoded
}

func TestEverySpellingReadsAlike(t *testing.T) {
	const (
		rows  = "2026-07-21 12:00,-1.5\n2026-07-21 18:00,2\n"
		clean = "time,kw\n" + rows
		want  = "07-21T12:00=-1.5 07-21T18:00=2"
	)
	swap := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }
	for name, content := range map[string]string{
		"clean":            clean,
		"mark":             "\ufeff" + clean,
		"utf-16":           utf16(clean, unicode.LittleEndian, unicode.UseBOM),
		"utf-16 unmarked":  utf16(clean, unicode.BigEndian, unicode.IgnoreBOM),
		"gzip":             gzipped(clean),
		"gzip of utf-16":   gzipped(utf16(clean, unicode.BigEndian, unicode.UseBOM)),
		"windows-1252":     "Z\xe4hler\n" + clean,
		"crlf":             swap("\n", "\r\n"),
		"cr":               swap("\n", "\r"),
		"no last line end": strings.TrimSpace(clean),
		"tabs":             swap(",", "\t"),
		"bars":             swap(",", " | "),
		"decimal commas":   swap(",", ";", ".", ","),
		"quoted commas":    swap("-1.5", `"-1,5"`),
		"separator line":   "sep=:\n" + swap(",", ":", "2026-07-21 12:00", `"2026-07-21 12:00"`, "2026-07-21 18:00", `"2026-07-21 18:00"`),
		"titles":           "Meter 7; north, \"main\"\nExported,2026-08-01\nRows,2\n\n" + clean,
		"comments":         "# it's \"open\n" + swap("-1.5\n", "-1.5\n# note\n  \n,\n"),
		"empty columns":    swap("\n", ",,,\n"),
		"header case":      swap("time,kw", ` TIME , "kW (net)"`),
		"units row":        swap("kw\n", "kw\n,[kW]\n"),
		"dashes for units": "id,kw,time\n,-,-\na,-1.5,2026-07-21 12:00\nb,2,2026-07-21 18:00\n",
		"units in cells":   swap("-1.5", "-1.5 kW"),
		"totals":           clean + "Total:,0.5\n",
		"a name like that": "id,kw,time\nsum,-1.5,2026-07-21 12:00\ntotal,2,2026-07-21 18:00\n",
		"joined digits":    "time,kw\n202607211200,-1.5\n20260721180000,2\n",
		"three decimals":   swap(",", ";", "-1.5", "-1,500"),
		"group row":        "when,what\n" + clean,
		"joined files":     swap("-1.5\n", "-1.5\n\ufefftime,kw\n"),
		"line in a cell":   "note,kw,time\n\"a\n\"\"b\"\"\",-1.5,2026-07-21 12:00\n,2,2026-07-21 18:00\n",
		"date and time":    swap("time", "date,time", " ", ","),
		"month first":      swap("2026-07-21", "7/21/2026"),
		"serial dates":     "time,kw\n46224.5,-1.5\n46224.75,2\n",
		"unix times":       "timestamp,kw\n1784635200,-1.5\n1784656800,2\n",
		"local beside utc": "ept,time_utc,kw\n2026-07-21 08:00,2026-07-21 12:00,-1.5\n2026-07-21 14:00,2026-07-21 18:00,2\n",
	} {
		t.Run(name, func(t *testing.T) {
			if got, err := dump(write(t, content), "kw"); got != want {
				t.Errorf("got %q, %v", got, err)
			}
		})
	}
	if got, err := dump(write(t, "Meter 7\n"+rows), "2"); got != want {
		t.Errorf("without a header: got %q, %v", got, err)
	}
}

func TestErrorsSayWhereAndWhy(t *testing.T) {
	long := "kw\n" + strings.Repeat("1.5\n", 9999)
	for _, tt := range []struct{ content, column, want string }{
		{"", "1", "the file is empty"},
		{"PK\x03\x04sheet", "1", "damaged or cut short"},
		{"\xd0\xcf\x11\xe0sheet", "1", "save the sheet as CSV"},
		{"\x7fELF\x02\x00\x00", "1", "line 1: this is binary data"},
		{gzipped(long)[:40], "kw", "damaged or cut short"},
		{"kw\n" + strings.Repeat("1", maxRecordBytes+1), "kw", "line 2: the line is longer than 1 MiB"},
		{strings.Repeat("1,", maxColumns), "1", "more than 16384 columns"},
		{"a,kw\n\"x,1\ny,2\n", "kw", "line 2: a quote is opened"},
		{"# c\r\n\r\nt,kw\r\n0:00,1\r\n0:01,high\r\n0:02,3\r\n", "kw", `line 5, column "kw": "high" is not a number`},
		{"0:00,about 1\n0:01,2\n0:02,3\n", "2", `line 1, column 2: "about 1" is not a number`},
		{"about 0.5\n0.25\n0.125\n", "1", `line 1, column 1: "about 0.5" is not a number`},
		{"#DIV/0!\n0.25\n0.125\n", "1", `line 1, column 1: "#DIV/0!" is not a number`},
		{"kw\nInf\n1\n", "kw", `"Inf" is not a finite number`},
		{"t,kw\n0:00,1\n0:01,2,5\n", "kw", `line 3, column 3: "5" lies beyond the table's 2 columns`},
		{"t\tkw\n0:00\t1,234\n", "kw", "decimal mark or a thousands separator"},
		{"t;kw\n0:00;1.234\n0:01;1,234\n", "kw", "decimal mark or a thousands separator"},
		{"t,kw\n0:00,1\n0:01,2 MW\n", "kw", `"2 MW" is not a number`},
		{"t,kw\n0:00,1\nTotal,1\n0:01,2\n", "kw", `line 3, column "t": "Total"`},
		{xlsxtest.Zip(oneSheet(xlsxtest.Row("kw") + "<row><c><f>1+1</f><v/></c></row>")), "kw", "a formula with no saved value"},
		{"t,kw\n1/2/2026 0:00,1\n1/2/2026 1:00,1\n", "kw", `"1/2/2026 0:00" could have the day or the month first`},
		{"t,kw\n0:00,1\n", "mw", `no column "mw"; --column can be "t", "kw"`},
		{"kw,kw\n1,2\n", "kw", "give --column a position"},
	} {
		path := write(t, tt.content)
		_, err := dump(path, tt.column)
		if _, ok := errors.AsType[*Error](err); !ok || !strings.HasPrefix(err.Error(), path) ||
			!strings.Contains(err.Error(), tt.want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%.40q: got %v, want %s", tt.content, err, tt.want)
		}
	}
	if _, err := Open(filepath.Join(t.TempDir(), "absent")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing file: got %v", err)
	}
}

func TestColumns(t *testing.T) {
	for content, want := range map[string][]Column{
		"id,kind\nac1,thermostat\n":         {{0, "id", Text}, {1, "kind", Text}},
		"time,17\n0:00,1\n0:01,2\n":         {{0, "time", Clock}, {1, "17", Number}},
		",2026-07-01,,\n0:00,1,,\n":         {{0, "", Clock}, {1, "2026-07-01", Number}},
		"day,temp\n,\xb0F\n2026-07-01,70\n": {{0, "day", Date}, {1, "temp (°F)", Number}},
		"0,25\n-0,5\n1\n":                   {{0, "", Number}},
		"Süd \xb0C\n1\n":                    {{0, "Süd °C", Number}},
		"1,0\n2,1\n":                        {{0, "", Number}, {1, "", Number}},
	} {
		if got := open(t, content).Columns; !slices.Equal(got, want) {
			t.Errorf("%q: got %#v", content, got)
		}
	}
}

func TestDateOrderIsProvedByTheFile(t *testing.T) {
	for name, tt := range map[string]struct {
		dates string
		want  DateOrder
	}{
		"a late day":          {strings.Repeat("1/2/2026\n", 2*headRecords) + "13/2/2026\n", DayFirst},
		"running over a day":  {"1/2/2026 22:00\n1/2/2026 23:00\n1/3/2026 0:00\n", MonthFirst},
		"running the same":    {"1/2/2026 22:00\n1/2/2026 23:00\n2/2/2026 0:00\n", DayFirst},
		"daily or monthly":    {"1/2/2026\n1/3/2026\n1/4/2026\n", UnknownOrder},
		"one day, many times": {"1/2/2026 0:00\n1/2/2026 1:00\n", UnknownOrder},
	} {
		if got := open(t, "time\n"+tt.dates).Times().Order; got != tt.want {
			t.Errorf("%s: got %v, want %v", name, got, tt.want)
		}
	}
}

func TestLineEndsAcrossBuffers(t *testing.T) {
	const n = 100_000
	line := 0
	for row, err := range open(t, strings.Repeat("0.5\r\n0.25\r\r\n1\r", n/3)).Rows() {
		if line++; err != nil || row.Line != line {
			t.Fatalf("row %d is on line %d, %v", line, row.Line, err)
		}
	}
}

func TestTimelineFollowsTheClocks(t *testing.T) {
	zone, err := LoadZone("America/New_York")
	if err != nil {
		t.Fatal(err)
	}
	timeline := NewTimeline(zone)
	start := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	for want := start; want.Year() == 2026; want = want.Add(20 * time.Minute) {
		s, _ := parseStamp(want.In(zone).Format(time.DateTime), UnknownOrder)
		if got, ok := timeline.Instant(s); !ok || !got.Equal(want) {
			t.Fatalf("got %v, %v, want %v", got, ok, want)
		}
	}
	skipped, _ := parseStamp("2027-03-14 02:30", UnknownOrder)
	if got, ok := timeline.Instant(skipped); ok {
		t.Errorf("a skipped time gave %v", got)
	}
}

func FuzzReader(f *testing.F) {
	f.Add("time,kw\n2026-07-21 12:00,-1.5\n")
	f.Add("title\n\n;1/2/2026\n\"0:00 PM\";1.234,5\r")
	f.Fuzz(func(t *testing.T, content string) {
		got, err := dump(write(t, content), "1")
		if _, ok := errors.AsType[*Error](err); err != nil && (!ok || strings.Contains(err.Error(), "\n")) {
			t.Errorf("not an Error of one line: %v", err)
		}
		if packed, _ := dump(write(t, gzipped(content)), "1"); packed != got && got != "" && content[0] != 0x1f {
			t.Errorf("got %q, and from gzip %q", got, packed)
		}
	})
}
