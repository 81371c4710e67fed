package main

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"
)

// wave returns a file of offset + gain × a sine, every 2 s for a span from an hour of 2020-07-22.
func wave(column, layout string, hour int, span time.Duration, offset, gain float64) string {
	var b strings.Builder
	fmt.Fprintln(&b, "time,"+column)
	for d := time.Duration(0); d < span; d += 2 * time.Second {
		at := time.Date(2020, 7, 22, hour, 0, 0, 0, time.UTC).Add(d)
		fmt.Fprintf(&b, "%s,%g\n", at.Format(layout), offset+gain*math.Sin(d.Seconds()/200))
	}
	return b.String()
}

func TestAResponseIsNormalisedOrRefused(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, c := range []struct {
		signal, response   string
		full, offset, gain float64
		flags, refusal     string
	}{
		{"regd", "response_kw", 1, 0, 900, "", "--capacity"},
		{"regd", "response (MW)", 1, 0, 0.5, "", "--capacity"},
		{"regd", "response", 1, 0, 900, "", "--capacity"},
		{"regd", "power_kw", 1, 2000, -900, "", "--baseline"},
		{"regd", "power_kw", 1, 1500, -900, "--capacity 900", "--baseline"},
		{"regd", "power_kw", 1, 2000, -900, "--baseline 2000", "needs --capacity"},
		{"regd", "response", 1, 0, 1, "--capacity 0", "positive"},
		{"regd", "response", 1, 0, 1, "--capacity NaN", "positive"},
		{"signal_mw", "response_kw", 5, 0, 5000, "--signal-scale 5", "--capacity"},
		{"regd", "response_kw", 1, 0, 900, "--capacity 900", ""},
		{"regd", "power_kw", 1, 2000, -900, "--capacity 900 --baseline 2000", ""},
		{"regd", "power_kw", 1, 0, -900, "--capacity 900 --baseline 0", ""},
		{"signal_mw", "response_mw", 1, 0, 1, "", ""},
		{"signal_mw", "response_mw", 5, 0, 5, "--signal-scale 5", ""},
		{"regd", "response_mw", 5, 0, 5, "--signal-scale 5", ""},
		{"signal_mw", "response_kw", 5, 0, 5000, "--signal-scale 5 --capacity 5000", ""},
	} {
		write(t, "s.csv", wave(c.signal, time.RFC3339, 18, time.Hour, 0, c.full))
		write(t, "r.csv", wave(c.response, time.RFC3339, 18, time.Hour, c.offset, c.gain))
		status, stdout, stderr := gridloop(t, strings.Fields("score --json --rule precision --signal s.csv --response r.csv "+c.flags)...)
		if c.refusal != "" {
			if status != exitUsage || !strings.Contains(stderr, c.refusal) {
				t.Errorf("%+v: status %d: %s", c, status, stderr)
			}
		} else if status != exitOK || parse[struct{ Composite float64 }](t, stdout).Composite < 0.9999 {
			t.Errorf("%+v: status %d: %s%s", c, status, stdout, stderr)
		}
	}
}

func TestTheZoneOfAResponse(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "hour_2020-07-22.csv", wave("regd", time.TimeOnly, 14, time.Hour, 0, 1))
	write(t, "long.csv", wave("regd", time.DateTime, 14, 6*time.Hour, 0, 1))
	write(t, "short.csv", wave("regd", time.DateTime, 14, time.Hour, 0, 1))
	write(t, "utc.csv", wave("response", time.DateTime, 18, time.Hour, 0, 1))
	write(t, "evening.csv", wave("regd", time.DateTime, 22, time.Hour, 0, 1))
	write(t, "next.csv", wave("response", time.DateTime, 26, time.Hour, 0, 1))
	const assumed = "taken to be in America/New_York; --response-zone"
	for _, c := range []struct {
		flags, note string
		perfect     bool
	}{
		{"hour_2020-07-22.csv --response utc.csv", "moved by -4h", true},
		{"long.csv --response utc.csv", assumed, false},
		{"short.csv --response utc.csv", assumed, false},
		{"short.csv --response utc.csv --response-zone Mars", "--response-zone:", false},
		{"short.csv --response utc.csv --response-zone UTC", "", true},
		{"evening.csv --day 2020-07-22 --response next.csv --response-zone UTC", "", true},
	} {
		status, stdout, stderr := gridloop(t, strings.Fields("score --json --rule precision --signal "+c.flags)...)
		perfect := status == exitOK && parse[struct{ Composite float64 }](t, stdout).Composite > 0.9999
		if perfect != c.perfect || !strings.Contains(stderr, c.note) || c.note == "" && stderr != "" {
			t.Errorf("%s: perfect is %v: %s", c.flags, perfect, stderr)
		}
	}
}

func TestNothingIsScoredAfterTheResponseEnds(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "s.csv", wave("regd", time.RFC3339, 18, 2*time.Hour, 0, 1))
	write(t, "r.csv", wave("response", time.RFC3339, 18, time.Hour, 0, 1))
	if out := succeed(t, "score", "--signal", "s.csv", "--response", "r.csv"); !strings.Contains(out, "18:00") || strings.Contains(out, "19:00") {
		t.Error(out)
	}
}
