package audit

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/table/xlsxtest"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/pipelines"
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

// The first release took a reference bus without a generator for a source, and today's reader refuses it.
func TestARecordedFeederIsReadAsItWasThen(t *testing.T) {
	path := filepath.Join(t.TempDir(), "grid.m")
	must.Do(t, os.WriteFile(path, []byte(`mpc.baseMVA = 1; mpc.gen = [];
mpc.bus = [1 3 0 0 0 0 1 1; 2 1 0.9 0.3 0 0 1 1];
mpc.branch = [1 2 0.01 0.01 0 0 0 0 0 0 1];`), 0o600))
	c := must.Get(config.ParsePortable("", fmt.Appendf(nil, `
mode: active
feeders: [{id: f1, file: %q, samples: 200}]
fleets: [{id: ac, feeder: f1, count: 100, rated_kw: 5.6, baseline_kw: 210}]`, path)))(t)
	if _, err := pipelines.LoadNetworks(c); err == nil {
		t.Fatal("today's reader accepts the file")
	}
	c = c.With()
	s := newService(t)
	s.start(&Setup{c, must.Get(pipelines.LoadNetworks(c))(t)})
	s.feed(c, 3, nil)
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
