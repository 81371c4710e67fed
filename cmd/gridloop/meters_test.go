package main

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/replay/violations"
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
		"undervoltage 18 2026-07-01T12:15:00Z 2026-07-01T12:45:00Z 0.9300 p.u.",
		"undervoltage 18 2026-07-01T13:15:00Z 2026-07-01T13:30:00Z 0.9000 p.u.",
		"overvoltage 17 2026-07-01T14:45:00Z still open 1.0800 p.u.",
		"Verdict: The feeder did not stay within its limits", "The worst was undervoltage of 0.9000 p.u. at bus 18, from 1 Jul, 13:15:00 UTC for 15 min.",
		"violations 3", "gaps in the readings: 2",
	} {
		if status != exitOK || !strings.Contains(got, want) {
			t.Fatalf("status %d, and no %q in: %s", status, want, got)
		}
	}
	if v := parse[violations.Report](t, read(t, "out/summary.json")).Violations; len(v) != 3 || *v[0].VoltagePU != 0.93 {
		t.Errorf("summary.json: %+v", v)
	}
	if !strings.Contains(read(t, "out/report.html"), "0.9300 p.u.") {
		t.Error("the report lacks the sag")
	}
	_, stdout, stderr = gridloop(t, "replay", "--meters", "m.csv", "--meters-unit", "pu", "--meters-dwell", "30m")
	if strings.Contains(stdout, "0.9000 p.u.") || !strings.Contains(stdout, "0.9300 p.u.") || !strings.Contains(stderr, "leaves out: 1") {
		t.Errorf("with a dwell: %s%s", stdout, stderr)
	}
}

func TestNoBusHidesTheViolationsOfAnother(t *testing.T) {
	t.Chdir(t.TempDir())
	// Bus 9 is always low, bus 10 drops out 100 times, and bus 17 sags once. Bus 18 is at its limit.
	rows := slices.Repeat([]string{"120,0,240,228", "120,240,240,228"}, 100)
	write(t, "m.csv", quarterHours("V9,V10,V17,V18", append(rows, "120,240,222,228", "120,240,228.1,228")...))
	out := succeed(t, "replay", "--meters", "m.csv", "--meters-nominal-v", "240")
	for _, want := range []string{"still open 0.5000", "17 2026-07-03T14:00:00Z 2026-07-03T14:15:00Z 0.9250", "102, of which the worst 40"} {
		if !strings.Contains(strings.Join(strings.Fields(out), " "), want) || strings.Count(out, "\nundervoltage ") != 40 {
			t.Fatalf("no %q among 40 in: %s", want, out)
		}
	}
	if v := parse[violations.Report](t, read(t, "out/summary.json")).Violations; len(v) != 102 || v[1].VoltagePU == nil || *v[1].VoltagePU != 0 {
		t.Errorf("summary.json has %d, starting with %+v", len(v), v[:2])
	}
}

func TestOneRowCanBreakBothLimits(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "m.csv", quarterHours("bus,Voltage,Vmin,Vmax", "18,1,.9,1.1", "18,1,.99,1.01"))
	for _, feeder := range []string{"", "example"} {
		out := succeed(t, "replay", "--meters", "m.csv", "--feeder="+feeder)
		if !strings.Contains(out, "12:15:00Z  0.9000") || !strings.Contains(out, "12:15:00Z  1.1000") {
			t.Error(out)
		}
	}
}

func TestMetersWithoutBusesCannotBePlacedOnAFeeder(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "m.csv", quarterHours("Meter ID,voltage_pu", "M1002,1"))
	if status, _, stderr := gridloop(t, "replay", "--meters", "m.csv", "--feeder", "example"); status != exitUsage || !strings.Contains(stderr, `add a column "bus"`) {
		t.Errorf("status %d: %s", status, stderr)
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
	if out := succeed(t, "replay", "--meters", "m.csv", "--feeder", "f.m"); !strings.Contains(out, "12:45:00Z  0.9382 p.u.") || !strings.Contains(read(t, "out/summary.json"), `"computed": true`) {
		t.Error(out)
	}
	if status, _, stderr := gridloop(t, "replay", "--meters", "m.csv"); status != 2 || !strings.Contains(stderr, "--feeder") {
		t.Errorf("status %d: %s", status, stderr)
	}
}

func TestAConstantUndervoltageIsListed(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "m.csv", quarterHours("V17,V18", slices.Repeat([]string{"0.99,0.93"}, 8)...))
	if out := succeed(t, "replay", "--meters", "m.csv"); !strings.Contains(out, "2026-07-01T12:00:00Z  still open  0.9300 p.u.") {
		t.Error(out)
	}
}

func TestVoltsAreJudgedByEachBusOfTheFeeder(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "f.csv", "from,to,r_ohm,x_ohm,kv,p_kw,q_kvar\na,b,1,1,20,9,1\nb,c,.01,.01,.4,9,1\n")
	write(t, "m.csv", quarterHours("a (kV),b (kV),c (V)", "20,18.8,215", "20,18.6,214"))
	out := succeed(t, "replay", "--meters", "m.csv", "--feeder", "f.csv")
	for _, want := range []string{"undervoltage  b ", "undervoltage  c ", "0.9266 to 1.0000 p.u."} {
		if !strings.Contains(out, want) {
			t.Errorf("no %q in: %s", want, out)
		}
	}
	write(t, "m.csv", quarterHours("b (V)", "120", "121"))
	if status, _, stderr := gridloop(t, "replay", "--meters", "m.csv", "--feeder", "f.csv"); status != 2 || !strings.Contains(stderr, "--meters-nominal-v") {
		t.Errorf("a meter behind a transformer: status %d: %s", status, stderr)
	}
}

func TestASubstationFileMakesTheFleetEstimated(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "c.yaml", "fleets: [{id: ac, count: 8, warm_up: 1m}]")
	write(t, "s.csv", "time,regd\n2026-07-01T12:00:00Z,0\n2026-07-01T12:00:02Z,0.5\n")
	write(t, "l.csv", quarterHours("north_kw,south_kw", "50,70", "60,80"))
	succeed(t, "replay", "--config", "c.yaml", "--signal", "s.csv", "--substation-load", "l.csv")
	for _, want := range []string{"method: priority", "- south", "file: l.csv"} {
		if !strings.Contains(read(t, "out/report.html"), want) {
			t.Errorf("the report's configuration lacks %q", want)
		}
	}
}

func TestAnotherMeterDoesNotEndASilentOnesViolation(t *testing.T) {
	t.Chdir(t.TempDir())
	others := quarterHours("bus,meter,voltage_pu", slices.Repeat([]string{"18,a,1"}, 8)...)
	for _, c := range []struct{ last, want string }{
		{"0.92", "undervoltage 18 2026-07-01T12:30:00Z still open 0.9200"},
		{"1.08", "overvoltage 18 2026-07-01T12:30:00Z still open 1.0800"},
		{"1", "violations 1"},
	} {
		_, rows, _ := strings.Cut(quarterHours("", "18,b,0.9", "18,b,1", "18,b,"+c.last), "\n")
		write(t, "m.csv", others+"\n"+rows)
		_, stdout, stderr := gridloop(t, "replay", "--meters", "m.csv")
		got := strings.Join(strings.Fields(stdout), " ")
		noted := strings.Contains(stderr, `(meter "b") after 2026-07-01T12:30:00Z`)
		if !strings.Contains(got, c.want) || !strings.Contains(got, "12:00:00Z 2026-07-01T12:15:00Z 0.9000") || noted != (c.last != "1") {
			t.Errorf("last reading %s: %s%s", c.last, stdout, stderr)
		}
	}
}
