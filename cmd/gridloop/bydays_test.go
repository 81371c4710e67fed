package main

import (
	"strings"
	"testing"
)

func TestARerunNamesTheDaysThatItLeaves(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "signal.csv", strings.Repeat("0.1\n-0.1\n", 30))
	write(t, "fleet.yaml", "fleets: [{id: a, kind: battery, count: 5, rated_kw: 50}]")
	for _, run := range []struct{ flags, earlier string }{
		{"--by-day --day 2026-07-01", ""},
		{"--by-day --day 2026-07-01", ""},
		{"--by-day --day 2026-07-02", "2026-07-01."},
		{"--day 2026-07-02", "2026-07-01 and 2026-07-02."},
	} {
		status, _, stderr := gridloop(t, strings.Fields("replay --config fleet.yaml --signal signal.csv "+run.flags)...)
		_, named, _ := strings.Cut(stderr, "from an earlier run, which this report does not cover: ")
		named, _, _ = strings.Cut(named, "\n")
		if status != exitOK || named != run.earlier {
			t.Errorf("%s: status %d, and the earlier days are %q, want %q: %s", run.flags, status, named, run.earlier, stderr)
		}
	}
}
