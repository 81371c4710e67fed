package reference

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/internal/reference/testdata/sample"
)

// faults collects what a page reports, instead of failing the test.
type faults struct {
	testing.TB
	text string
}

func (f *faults) Errorf(format string, args ...any) { f.text += fmt.Sprintf(format, args...) + "\n" }

func TestCommentsBecomeRows(t *testing.T) {
	page := NewPage(t, "sample.md", "Sample", "a sample")
	JSON(page, Omissible).List(reflect.TypeFor[sample.Limits](), 2)
	want := strings.ReplaceAll(`| Field | Type | Meaning |
|---|---|---|
| 'min_pu', 'max_pu' | number | The limits, as in '{low \| high}' |
| 'last' | optional string | The side that was passed last. One of 'under', 'over' |
| 'count' | integer | Rises each time the voltage is 'under' 'min_pu' |

`, "'", "`")
	if got := page.text.String(); !strings.HasSuffix(got, want) {
		t.Errorf("got\n%s\nwant it to end with\n%s", got, want)
	}
}

func TestFaultsAreReported(t *testing.T) {
	reported := &faults{TB: t}
	page := NewPage(reported, "messages.md", "Not the stored page", "a sample")
	JSON(page, Omissible).List(reflect.TypeFor[sample.Faulty](), 2)
	page.Finish()
	for _, want := range []string{"Faulty.Bare needs a comment", "links to [Nothing]", "out of date; run go generate ./..."} {
		if !strings.Contains(reported.text, want) {
			t.Errorf("%q is not among\n%s", want, reported.text)
		}
	}
}
