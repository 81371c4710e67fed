package inputtest

import (
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/gridloop/gridloop/internal/table/xlsxtest"
)

func (r reader) sameAsSample(t *testing.T, form, content string) {
	t.Helper()
	dir := t.TempDir()
	want, err := r.read(t, dir, r.sample)
	if err != nil {
		t.Errorf("the sample: %v", err)
	} else if got, err := r.read(t, dir, content); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("%s as %s: got %+v, %v, want %+v", r.name, form, got, err, want)
	}
}

func TestSavedOnWindows(t *testing.T) {
	for _, r := range slices.Concat(tables, texts) {
		crlf := strings.ReplaceAll(r.sample, "\n", "\r\n")
		little, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(crlf)
		big, _ := unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().String(crlf)
		for form, content := range map[string]string{"CRLF": crlf, "UTF-8 with a mark": "\ufeff" + crlf, "UTF-16LE": little, "UTF-16BE": big} {
			r.sameAsSample(t, form, content)
		}
	}
}

func TestSavedAsWorkbook(t *testing.T) {
	for _, r := range tables {
		var rows strings.Builder
		for line := range strings.Lines(r.sample) {
			var cells []any
			for text := range strings.SplitSeq(strings.TrimSpace(line), ",") {
				cells = append(cells, typed(text))
			}
			rows.WriteString(xlsxtest.Row(cells...))
		}
		r.sameAsSample(t, "a workbook", xlsxtest.Book(xlsxtest.Sheet{Name: "Sheet1", Rows: rows.String()}, xlsxtest.Sheet{Name: "Sheet2"}))
	}
}

// typed returns what a spreadsheet makes of a text.
func typed(text string) any {
	if v, err := strconv.ParseFloat(text, 64); err == nil {
		return v
	}
	for _, layout := range []string{time.DateTime, "2006-01-02 15:04"} {
		if at, err := time.Parse(layout, text); err == nil {
			return at
		}
	}
	return text
}
