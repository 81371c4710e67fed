package audit

import (
	"context"
	"encoding/csv"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/wire"
)

var (
	always time.Time
	golden = flag.String("golden", "", "write a new golden recording to this `file`")
)

const (
	alone = `
mode: active
fleets: [{id: ac, count: 200, rated_kw: 5.6, baseline_kw: 420, capacity_kw: 80, warm_up: 1m}]`
	coordinated = `
mode: active
feeders: [{id: f1, file: example, source_voltage_pu: 1.016, samples: 200, coordination: both}]
fleets:
  - {id: ac, feeder: f1, count: 800, batteries: 50, rated_kw: 5.6, baseline_kw: 1700, capacity_kw: %d, warm_up: 1m, feedback: full}
  - {id: %s, count: 100, rated_kw: 5.6, baseline_kw: 210, capacity_kw: 40, warm_up: 1m}`
)

func mustVerify(t *testing.T, r *Recording, fixed *Setup) Verdict {
	t.Helper()
	v, err := r.Verify(t.Context(), fixed)
	must.Do(t, err)
	return v
}

// verifies checks that every perishable message in the range is reproduced, and that the
// subjects have some.
func verifies(t *testing.T, r *Recording, subjects ...string) Verdict {
	t.Helper()
	v := mustVerify(t, r, nil)
	if v.Difference != nil {
		t.Fatal(v.Difference)
	}
	total, counts := 0, map[string]int{}
	for l, err := range r.lines(t.Context()) {
		if must.Do(t, err); l.Entry == nil || !r.covers(l.Entry) {
			continue
		}
		if m, _ := wire.Decode(l.Entry.Subject, l.Entry.payload()); pipelines.Perishable(m) {
			total++
			counts[strings.TrimPrefix(m.Subject(), "gridloop.")]++
		}
	}
	if v.Reproduced != total || slices.ContainsFunc(subjects, func(s string) bool { return counts[s] == 0 }) {
		t.Fatalf("got %+v for %v, which should have %v", v, counts, subjects)
	}
	return v
}

// tamper replaces a number in the first message on a subject that was logged after a time.
func tamper(t *testing.T, r *Recording, subject string, after time.Time, field, value string) (changed *Recording, at *entry) {
	t.Helper()
	changed = rewrite(t, r, func(l line) bool {
		if e := l.Entry; at == nil && e != nil && e.Subject == "gridloop."+subject && e.Logged.After(after) {
			e.Text, at = regexp.MustCompile(`"`+field+`":[^,}]+`).ReplaceAllString(e.Text, `"`+field+`":`+value), e
		}
		return true
	})
	return changed, at
}

func rowsOf(t *testing.T, dir, name string) [][]string {
	t.Helper()
	f, err := os.Open(filepath.Join(dir, name))
	must.Do(t, err)
	defer f.Close()
	rows, err := csv.NewReader(f).ReadAll()
	must.Do(t, err)
	return rows[1:]
}

func TestCoordinatedService(t *testing.T) {
	first, second := setupOf(t, fmt.Sprintf(coordinated, 800, "old")), setupOf(t, fmt.Sprintf(coordinated, 500, "new"))
	world := setupOf(t, fmt.Sprintf(coordinated, 800, "old")+"\n  - {id: new, count: 100, warm_up: 1m}")
	var early, late, changed, after time.Time
	s := newService(t)
	s.start(first)
	s.feed(world.Config, 60, map[int]func(){
		10: func() { early = time.Now() },
		20: func() { s.start(first) },
		30: func() { late = time.Now() },
		40: func() { changed = time.Now(); s.start(second) },
		50: func() { after = time.Now() },
	})
	whole, unchanged := s.record(always, always), s.record(always, changed)
	gated := []string{"constraint.f1", "request.ac", "blocking.ac", "command.ac"}

	t.Run("ranges", func(t *testing.T) {
		all := verifies(t, whole, append(gated, "command.old", "command.new")...)
		if part := verifies(t, s.record(early, late), gated...); part.Reproduced >= all.Reproduced/2 {
			t.Errorf("a third of the steps has %d of %d messages", part.Reproduced, all.Reproduced)
		}
		verifies(t, s.record(late, always), gated...)
		end := s.record(after, always)
		if verifies(t, end, "command.new"); slices.Contains(end.Units, "fleet.old") || len(end.Setups) != 1 {
			t.Errorf("after the change there are %d set-ups and the units %v", len(end.Setups), end.Units)
		}
	})

	t.Run("another configuration", func(t *testing.T) {
		if v := mustVerify(t, unchanged, first); v.Difference != nil || v.Reproduced == 0 {
			t.Errorf("with its own: %+v", v)
		}
		if d := mustVerify(t, whole, first).Difference; d == nil || d.Logged.Before(changed) {
			t.Errorf("with the first throughout: %v", d)
		}
	})

	t.Run("tampering", func(t *testing.T) {
		for _, tc := range []struct{ subject, field, value, differs string }{
			{"command.ac", "u", "0.123", "command.ac"},
			{"command.old", "u", "7", "command.old"},
			{"request.ac", "u", "0.123", "request.ac"},
			{"constraint.f1", "expires", `"2030-01-01T00:00:00Z"`, "constraint.f1"},
			{"fleet.old.power", "power_kw", "222.2", "command.old"},
		} {
			r, at := tamper(t, whole, tc.subject, early, tc.field, tc.value)
			d := mustVerify(t, r, nil).Difference
			if d == nil || d.Subject != "gridloop."+tc.differs || d.Recomputed == nil || tc.differs == tc.subject && d.Sequence != at.Sequence {
				t.Errorf("%s at %d: %v", tc.subject, at.Sequence, d)
			}
		}
	})

	t.Run("without the first checkpoints", func(t *testing.T) {
		first := epochs(t, whole)[0]
		r := rewrite(t, whole, func(l line) bool { return l.Checkpoint == nil || l.Checkpoint.Epoch > first })
		if v := mustVerify(t, r, nil); v.Difference != nil || v.Unchecked == 0 || v.Reproduced == 0 {
			t.Errorf("got %+v", v)
		}
	})

	t.Run("rerun", func(t *testing.T) {
		dir := t.TempDir()
		o, err := whole.Rerun(t.Context(), RerunOptions{Dir: dir})
		must.Do(t, err)
		if c := o.Commands; c.Same < 100 || c.Different+c.RecordedOnly > 0 || len(rowsOf(t, dir, CommandsFile)) != c.Same+c.RecomputedOnly {
			t.Errorf("commands: %+v", c)
		}
		if o.Steps < 55 || len(rowsOf(t, dir, "series.csv")) != o.Steps {
			t.Errorf("%d steps", o.Steps)
		}
	})

	t.Run("what if", func(t *testing.T) {
		o, err := unchanged.Rerun(t.Context(), RerunOptions{Dir: t.TempDir(), WhatIf: setupOf(t, fmt.Sprintf(coordinated, 100, "old"))})
		must.Do(t, err)
		t.Logf("%+v", o.Commands)
		if c := o.Commands; c.Different < 25 || c.Same < 25 || !slices.Contains(o.Notes, openLoopNote) || o.MeanCapacityKW > 140.001 {
			t.Errorf("commands %+v, capacity %v, notes %q", c, o.MeanCapacityKW, o.Notes)
		}
	})
}

func TestShadowCommandsAndACatchUp(t *testing.T) {
	setup := setupOf(t, strings.Replace(alone, "active", "shadow", 1))
	s := newService(t)
	s.start(setup)
	s.feed(setup.Config, 12, map[int]func(){5: s.stop, 7: func() { s.start(setup) }})
	recording := s.record(always, always)
	if v := verifies(t, recording, "shadow.ac"); v.Unlogged < 2 {
		t.Errorf("two steps were missed, and the verdict is %+v", v)
	}
	o, err := recording.Rerun(t.Context(), RerunOptions{Dir: t.TempDir()})
	must.Do(t, err)
	if got := o.Verdict.Headline(); !strings.Contains(got, "shadow mode") || strings.Contains(got, "regulation") {
		t.Errorf("no device heard a command, and the report opens with %q", got)
	}
}

func TestAnOutsidersCommandIsCaught(t *testing.T) {
	setup := setupOf(t, alone)
	s := newService(t)
	s.start(setup)
	s.feed(setup.Config, 5, nil)
	_, err := s.js.Publish(t.Context(), "gridloop.command.ac", []byte("\xff is no command"))
	must.Do(t, err)
	verifies(t, s.record(always, always), "command.ac")

	ack, err := s.js.Publish(t.Context(), "gridloop.command.ac",
		[]byte("{\"time\":\"2026-07-01T12:00:00Z\",\r\n\"expires\":\"2026-07-01T12:00:04Z\",\"u\":1,\"x\":\"\u009b2J\"}"))
	must.Do(t, err)
	d := mustVerify(t, s.record(always, always), nil).Difference
	if d == nil || d.Sequence != ack.Sequence || d.Recomputed != nil || strings.ContainsAny(d.String(), "\r\u009b") {
		t.Errorf("got %q", d)
	}
}

func TestAFailedExportKeepsTheOldFile(t *testing.T) {
	setup := setupOf(t, alone)
	s := newService(t)
	dir := t.TempDir()
	path := filepath.Join(dir, "recording")
	must.Do(t, os.WriteFile(path, []byte("old"), 0o600))
	fails := func(ctx context.Context, from time.Time, want string) {
		t.Helper()
		_, err := Export(ctx, s.js, from, always, path)
		files, _ := os.ReadDir(dir)
		if data, _ := os.ReadFile(path); err == nil || !strings.Contains(err.Error(), want) || string(data) != "old" || len(files) != 1 {
			t.Errorf("got %v and %d files, want %q", err, len(files), want)
		}
	}
	fails(t.Context(), always, "no gridloop service has run")
	s.start(setup)
	s.feed(setup.Config, 5, nil)
	fails(t.Context(), time.Now().Add(time.Hour), "nothing in that range")

	log, err := s.js.Stream(t.Context(), wire.Aggregator.Stream())
	must.Do(t, err)
	must.Do(t, log.DeleteMsg(t.Context(), 10))
	fails(t.Context(), always, "dropped entries 10 to 10")
}

// TestGoldenRecordingsVerify holds later versions to the files of earlier ones. A file is
// never replaced once it has been in a release.
func TestGoldenRecordingsVerify(t *testing.T) {
	if *golden != "" {
		t.Chdir("testdata")
		setup, err := LoadSetup("golden.yaml")
		must.Do(t, err)
		s := newService(t)
		s.start(setup)
		s.feed(setup.Config, 20, map[int]func(){10: func() { s.start(setup) }})
		_, err = Export(t.Context(), s.js, always, always, *golden)
		must.Do(t, err)
		return
	}
	paths, _ := filepath.Glob("testdata/*.jsonl.gz")
	if len(paths) == 0 {
		t.Fatal("there is no golden recording")
	}
	for _, path := range paths {
		verifies(t, open(t, path), "command.ac")
	}
}

func TestPowerIsTheNextReading(t *testing.T) {
	r, dir := open(t, "testdata/format1.jsonl.gz"), t.TempDir()
	readings := map[time.Time]float64{}
	for l, err := range r.lines(t.Context()) {
		if must.Do(t, err); l.Entry != nil {
			m, _ := wire.Decode(l.Entry.Subject, l.Entry.payload())
			if p, ok := m.(wire.FleetPower); ok {
				readings[p.Time] = p.PowerKW
			}
		}
	}
	o, err := r.Rerun(t.Context(), RerunOptions{Dir: dir})
	if must.Do(t, err); o.Steps != 19 {
		t.Errorf("20 samples gave %d rows", o.Steps)
	}
	for _, row := range rowsOf(t, dir, "series.csv") {
		at, err := time.Parse(time.RFC3339, row[0])
		must.Do(t, err)
		if want := fmt.Sprintf("%.3f", readings[at.Add(2*time.Second)]); row[5] != want {
			t.Errorf("%s: power_kw is %s, want %s", row[0], row[5], want)
		}
	}
}

func TestAMissingSetupIsAFault(t *testing.T) {
	r := open(t, "testdata/format1.jsonl.gz")
	clear(r.Setups)
	_, err := r.Verify(t.Context(), nil)
	if _, ok := errors.AsType[*FileError](err); !ok {
		t.Errorf("got %v", err)
	}
}

func TestCellsAreNoFormulas(t *testing.T) {
	for in, want := range map[string]string{"ac": "ac", "a-1": "a-1", "-1-A1": "'-1-A1", "=1+1": "'=1+1", "": ""} {
		if got := cell(in); got != want {
			t.Errorf("cell(%q) = %q", in, got)
		}
	}
}
