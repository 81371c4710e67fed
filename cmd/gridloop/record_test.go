package main

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/pipelines/broker"
	"github.com/gridloop/gridloop/wire"
)

const goldenRecording = "../../replay/audit/testdata/format1.jsonl.gz"

func noError(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestRecordARunningAndAStoppedService(t *testing.T) {
	dir := t.TempDir()
	b, err := broker.Open(broker.Options{Listen: testenv.FreeAddress(t), StoreDir: filepath.Join(dir, "data")})
	noError(t, err)
	defer b.Close()
	configPath, file := filepath.Join(dir, "gridloop.yaml"), filepath.Join(dir, "recording")
	noError(t, os.WriteFile(configPath, fmt.Appendf(nil,
		"{data_dir: data, nats: {listen: %q}, fleets: [{id: ac, count: 1000, rated_kw: 5.6, baseline_kw: 2100, capacity_kw: 400}]}",
		strings.TrimPrefix(b.URL(), "nats://")), 0o600))
	c, err := config.Load(configPath)
	noError(t, err)
	nc, err := b.Connect("test")
	noError(t, err)
	js, err := jetstream.New(nc)
	noError(t, err)
	live, err := pipelines.StartLive(t.Context(), js, pipelines.LiveOptions{Config: c, Units: pipelines.Units(c, nil), Logger: slog.New(slog.DiscardHandler)})
	noError(t, err)

	succeed(t, "record", "--nats", b.URL(), "--out", file)
	if status, stdout, stderr := gridloop(t, "replay", "--recording", file, "--verify"); status != exitFailure || stdout != "" || !strings.Contains(stderr, "nothing to verify") {
		t.Errorf("without commands: status %d: %s%s", status, stdout, stderr)
	}

	commands, err := nc.SubscribeSync(wire.Command{Fleet: "ac", Shadow: true}.Subject())
	noError(t, err)
	now := time.Now().UTC()
	for _, m := range []wire.Message{wire.FleetPower{Fleet: "ac", Time: now, PowerKW: 2000}, wire.Signal{Time: now, Value: 0.5}} {
		_, err := pipelines.Publish(t.Context(), js, m)
		noError(t, err)
	}
	_, err = commands.NextMsg(must.Patience)
	noError(t, err)
	live.Close()

	for _, when := range []string{"running", "stopped"} {
		noError(t, os.Remove(file))
		succeed(t, "record", "--config", configPath, "--from", "1h", "--out", file)
		if got := succeed(t, "replay", "--recording", file, "--verify"); !strings.HasPrefix(got, "verified: 1 ") {
			t.Errorf("%s: %s", when, got)
		}
		b.Close()
	}
}

func TestReplayARecording(t *testing.T) {
	out := t.TempDir()
	if got := succeed(t, "replay", "--recording", goldenRecording, "--out", out); !strings.Contains(got, "20 the same, 0 different") {
		t.Error(got)
	}
	for _, name := range []string{"report.html", "summary.json", "series.csv", "commands.csv"} {
		_, err := os.Stat(filepath.Join(out, name))
		noError(t, err)
	}
	other := filepath.Join(out, "other.yaml")
	noError(t, os.WriteFile(other, []byte("fleets: [{id: ac, count: 200, rated_kw: 5.6, baseline_kw: 420, capacity_kw: 10}]"), 0o600))
	if got := succeed(t, "replay", "--recording", goldenRecording, "--config", other, "--out", out); !strings.Contains(got, "the loop is open") {
		t.Error(got)
	}
}

func TestFaultyRecordings(t *testing.T) {
	good, err := os.ReadFile(goldenRecording)
	noError(t, err)
	z, err := gzip.NewReader(bytes.NewReader(good))
	noError(t, err)
	text, err := io.ReadAll(z)
	noError(t, err)
	zipped := func(parts ...[]byte) []byte {
		var b bytes.Buffer
		z := gzip.NewWriter(&b)
		_, _ = z.Write(slices.Concat(parts...))
		_ = z.Close()
		return b.Bytes()
	}
	lines := slices.Collect(bytes.Lines(text))
	flipped := slices.Clone(good)
	flipped[len(good)-6] ^= 1

	for name, tc := range map[string]struct {
		data   []byte
		status int
		want   string
	}{
		"empty":        {nil, exitUsage, "not a gridloop recording"},
		"plain text":   {[]byte("time,value\n"), exitUsage, "not a gridloop recording"},
		"other JSON":   {zipped([]byte(`{"format":1}`)), exitUsage, "not a gridloop recording"},
		"newer":        {zipped([]byte(`{"gridloop":"recording","format":2,"from":7}`)), exitUsage, "format 2"},
		"cut":          {good[:len(good)/2], exitUsage, "truncated"},
		"no trailer":   {zipped(lines[:len(lines)-1]...), exitUsage, "truncated"},
		"lost line":    {zipped(slices.Delete(slices.Clone(lines), 9, 10)...), exitUsage, "damaged"},
		"garbled line": {zipped(slices.Replace(slices.Clone(lines), 9, 10, []byte("{\n"))...), exitUsage, "damaged: line 10"},
		"flipped bit":  {flipped, exitUsage, "damaged"},
		"tampered":     {zipped(regexp.MustCompile(`\\"seq\\":7,`).ReplaceAll(text, []byte(`\"seq\":8,`))), exitFailure, "not reproduced"},
	} {
		path := filepath.Join(t.TempDir(), "recording")
		noError(t, os.WriteFile(path, tc.data, 0o600))
		status, _, stderr := gridloop(t, "replay", "--recording", path, "--verify")
		if status != tc.status || !strings.Contains(stderr, tc.want) || strings.Count(stderr, "\n") != 1 {
			t.Errorf("%s: status %d: %s", name, status, stderr)
		}
	}
}

func TestRecordUsage(t *testing.T) {
	for _, args := range [][]string{
		{"record"},
		{"record", "--out", "x", "--from", "yesterday"},
		{"record", "--out", "x", "--from", "1h", "--to", "2h"},
		{"replay", "--verify"},
		{"replay", "--recording", goldenRecording, "--seed", "2"},
	} {
		if status, _, stderr := gridloop(t, args...); status != exitUsage {
			t.Errorf("%v: status %d: %s", args, status, stderr)
		}
	}
}

// The first release made this recording. In each step, a tick fell between two fleets' declarations.
func TestVerifyNamesACorrection(t *testing.T) {
	got := succeed(t, "replay", "--recording", "../../replay/audit/testdata/early-tick.jsonl.gz", "--verify")
	for _, want := range []string{"verified: ", "not tampering", "correction step-deadline changes ", config.StepDeadline.Fault(), " on gridloop.constraint.f1\n"} {
		if !strings.Contains(got, want) {
			t.Errorf("%q is not in:\n%s", want, got)
		}
	}
}
