package main

import (
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/replay/report"
)

// quarterHours returns a meter file with a row for each text, every 15 minutes from noon.
// An empty text leaves its row out.
func quarterHours(header string, rows ...string) string {
	lines := []string{"time," + header}
	for i, row := range rows {
		if row != "" {
			lines = append(lines, time.Date(2026, 7, 1, 12, 15*i, 0, 0, time.UTC).Format(time.RFC3339)+","+row)
		}
	}
	return strings.Join(lines, "\n")
}

func TestAMeterFileAloneListsItsViolations(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "m.csv", quarterHours("17,18",
		"0.99,0.98", "0.99,0.94", "0.99,0.93", "0.98,0.97", "0.99,0.98", // a sag
		"0.99,0.90", "0.99,0.99", "", "", "", "", // one bad reading, and a gap
		"1.06,1", "1.07,1", "1.08,1", // a swell that outlasts the file
	))
	status, stdout, stderr := gridloop(t, "replay", "--meters", "m.csv", "--meters-unit", "pu")
	got := strings.Join(strings.Fields(stdout+stderr), " ")
	for _, want := range []string{
		"undervoltage 18 2026-07-01T12:15:00Z 2026-07-01T13:00:00Z 0.9300 p.u.",
		"overvoltage 17 2026-07-01T14:45:00Z still open 1.0800 p.u.",
		"violations 2", "gaps in the readings: 2", "too briefly for an alert: 1",
	} {
		if status != exitOK || !strings.Contains(got, want) {
			t.Fatalf("status %d, and no %q in: %s", status, want, got)
		}
	}
	if v := parse[report.Meters](t, read(t, "out/summary.json")).Violations; len(v) != 2 || v[0].VoltagePU != 0.93 {
		t.Errorf("summary.json: %+v", v)
	}
	if !strings.Contains(read(t, "out/report.html"), "0.9300 p.u.") {
		t.Error("the report lacks the sag")
	}
}

func TestAMeterFileOfPowersNeedsANetwork(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "f.m", `function mpc = f
mpc.baseMVA = 1;
mpc.bus = [1 3 0 0 0 0 1 1 0 10 1 1.1 0.9; 2 1 0.1 0 0 0 1 1 0 10 1 1.1 0.9];
mpc.gen = [1 0 0 10 -10 1 1 1 10 0];
mpc.branch = [1 2 0.2 0 0 0 0 0 0 0 1 -360 360];
`)
	write(t, "m.csv", quarterHours("bus,p_kw", "2,100", "2,280", "2,290", "2,100", "2,110"))
	// v = (1 + sqrt(1 - 4rp)) / 2
	if out := succeed(t, "replay", "--meters", "m.csv", "--feeder", "f.m"); !strings.Contains(out, "13:00:00Z  0.9382 p.u.") {
		t.Error(out)
	}
	if status, _, stderr := gridloop(t, "replay", "--meters", "m.csv"); status != 2 || !strings.Contains(stderr, "--feeder") {
		t.Errorf("status %d: %s", status, stderr)
	}
}
