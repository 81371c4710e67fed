package audit

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/internal/table/xlsxtest"
	"github.com/gridloop/gridloop/internal/testenv/must"
)

func TestAFeederOnASheetIsRecorded(t *testing.T) {
	path := filepath.Join(t.TempDir(), "grid #2.xlsm")
	must.Do(t, os.WriteFile(path, []byte(xlsxtest.Book(
		xlsxtest.Sheet{Name: "Notes", Rows: xlsxtest.Row("none")},
		xlsxtest.Sheet{Name: "North #1.raw", Rows: xlsxtest.Row("from", "to", "r_ohm", "x_ohm", "kv", "p_kw", "q_kvar") + xlsxtest.Row("a", "b", 1, 1, 20, 900, 300)},
	)), 0o600))
	setup := setupOf(t, fmt.Sprintf(`
mode: active
feeders: [{id: f1, file: %q, samples: 200}]
fleets: [{id: ac, feeder: f1, count: 100, rated_kw: 5.6, baseline_kw: 210}]`, path+"#North #1.raw"))
	s := newService(t)
	s.start(setup)
	s.feed(setup.Config, 3, nil)
	must.Do(t, os.Remove(path))
	verifies(t, s.record(always, always), "constraint.f1")
}

func TestALongLineIsRefused(t *testing.T) {
	defer func(n int) { maxLine = n }(maxLine)
	maxLine = 1 << 20
	path := filepath.Join(t.TempDir(), "recording")
	pack(t, path, strings.Repeat("a", 2*maxLine))
	if _, err := Open(t.Context(), path); err == nil || !strings.Contains(err.Error(), "longer than 1 MiB") {
		t.Errorf("got %v", err)
	}
}
