package violations

import (
	"reflect"
	"testing"

	"github.com/gridloop/gridloop/internal/reference"
	"github.com/gridloop/gridloop/replay/report"
)

//go:generate go test -run TestReferencePage . -regenerate

// The page covers both kinds of summary.json: a replay's, and this package's.
func TestReferencePage(t *testing.T) {
	page := reference.NewPage(t, "summary.md", "summary.json", "the types and comments in `replay/report/` and `replay/violations/`")
	page.Paragraph("A replay writes its figures to `summary.json`. Times are in UTC. Power is in kW, positive when consumed, and summed over the fleets.")

	ofReplay, ofMeterFile := reflect.TypeFor[report.Summary](), reflect.TypeFor[Report]()
	format := reference.JSON(page, reference.Omissible)
	format.Survey(ofReplay)
	format.Survey(ofMeterFile)

	page.Heading(2, "A replay")
	page.Paragraph(page.Purpose(ofReplay))
	format.List(ofReplay, 3)
	page.Heading(2, "A meter file")
	page.Paragraph(page.Purpose(ofMeterFile))
	format.List(ofMeterFile, 3)
	format.SharedObjects()
	page.Finish()
}
