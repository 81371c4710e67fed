package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/examples"
	"github.com/gridloop/gridloop/internal/testenv"
)

// TestMain lets a test start this binary as gridloop itself, or as a NATS node.
func TestMain(m *testing.M) {
	if file := os.Getenv(nodeVariable); file != "" {
		runNode(file)
	}
	if os.Getenv("GRIDLOOP_TEST_MAIN") != "" {
		main()
	}
	os.Exit(m.Run())
}

func process(t *testing.T, args ...string) *exec.Cmd {
	t.Helper()
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	cmd := exec.CommandContext(t.Context(), self, args...)
	cmd.Env = append(os.Environ(), "GRIDLOOP_TEST_MAIN=1")
	return cmd
}

func gridloop(t *testing.T, args ...string) (status int, stdout, stderr string) {
	t.Helper()
	var out, errs strings.Builder
	status = execute(t.Context(), args, &out, &errs)
	return status, out.String(), errs.String()
}

func succeed(t *testing.T, args ...string) string {
	t.Helper()
	status, stdout, stderr := gridloop(t, args...)
	if status != exitOK {
		t.Fatalf("gridloop %s: status %d: %s", strings.Join(args, " "), status, stderr)
	}
	return stdout
}

func write(t *testing.T, name, content string) {
	t.Helper()
	if err := os.WriteFile(name, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, name string) string {
	t.Helper()
	b, err := os.ReadFile(name)
	if err != nil {
		t.Fatal(err)
	}
	return string(b)
}

func parse[T any](t *testing.T, text string) (v T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &v); err != nil {
		t.Fatalf("%v in %q", err, text)
	}
	return v
}

// sine is a signal file of ten minutes, late by so many 2 s samples.
func sine(amplitude float64, late int) string {
	text := "time,regd\n"
	for i := range 300 {
		text += fmt.Sprintf("12:%02d:%02d,%.5f\n", i/30, i%30*2, amplitude*math.Sin(float64(i-late)/30))
	}
	return text
}

type summary struct {
	Steps   int
	Score   float64
	Partial bool
	Notes   []string
}

func TestReplayWritesTheContract(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "signal.csv", sine(1.02, 0))
	stdout := succeed(t, "replay", "--signal", "signal.csv", "--day", "2024-05-06", "--out", "here")
	if !strings.Contains(stdout, filepath.Join("here", "report.html")) {
		t.Errorf("the summary doesn't name the report:\n%s", stdout)
	}
	s := parse[summary](t, read(t, "here/summary.json"))
	if s.Steps != 300 || s.Score < 0.85 || !strings.Contains(strings.Join(s.Notes, " "), "clipped") {
		t.Errorf("summary: %+v", s)
	}
	rows := strings.Split(strings.TrimSpace(read(t, "here/series.csv")), "\n")
	if len(rows) != 301 || !strings.HasPrefix(rows[0], "time,signal,baseline_kw,capacity_kw,target_kw,power_kw") ||
		!strings.HasPrefix(rows[1], "2024-05-06T16:00:00Z,") {
		t.Errorf("%d rows, starting %q", len(rows), rows[:2])
	}
}

func TestFaultsGiveOneLine(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "ok.csv", sine(1, 0))
	write(t, "mw.csv", sine(12, 0))
	write(t, "broken.csv", strings.Replace(sine(1, 0), "12:00:04,", "12:00:04,x", 1))
	write(t, "series.csv", "time,signal,power_kw\n12:00:00,0.5,2000\n12:00:02,0.6,1990\n")
	write(t, "typo.yaml", "seed: 1\nfleets:\n  - id: a\n    cuont: 5\n")
	write(t, "nats.yaml", "nats: {url: 'nats://me:hush@"+testenv.FreeAddress(t)+"'}")
	write(t, "influx.yaml", "influx: {url: 'http://"+testenv.FreeAddress(t)+"', token: hush}")
	for _, tc := range []struct {
		args, want string
		status     int
	}{
		{"replay --signal none.csv", "none.csv", exitUsage},
		{"replay --signal broken.csv", "broken.csv: line 4", exitUsage},
		{"replay --signal mw.csv", "--signal-scale", exitUsage},
		{"replay --config typo.yaml", "typo.yaml:4: fleets[0].cuont", exitUsage},
		{"replay --signal ok.csv --out ok.csv/x", "ok.csv", exitUsage},
		{"replay --nonsense", "--nonsense", exitUsage},
		{"study nonsense", "blocking", exitUsage},
		{"study blocking --signal ok.csv", "1 h of signal", exitUsage},
		{"score --signal ok.csv", "--response", exitUsage},
		{"score --signal ok.csv --response series.csv", "choose one with --response-column", exitUsage},
		{"replay ok.csv", "--signal ok.csv", exitUsage},
		{"pause", "ID of one fleet", exitUsage},
		{"pause ac --nats " + testenv.FreeAddress(t), "if the service is running", exitFailure},
		{"config example nonsense", "starter", exitUsage},
		{"replay --config nats.yaml", "NATS", exitFailure},
		{"replay --config influx.yaml", "InfluxDB", exitFailure},
	} {
		status, stdout, stderr := gridloop(t, strings.Fields(tc.args)...)
		// A refused table is followed by what was understood of it.
		fault, _, _ := strings.Cut(stderr, "\nThis much of ")
		if status != tc.status || stdout != "" || strings.Count(fault, "\n") != 1 ||
			!strings.Contains(fault, tc.want) || strings.Contains(stderr, "hush") {
			t.Errorf("%s: status %d, stdout %q, stderr %q", tc.args, status, stdout, stderr)
		}
	}
	succeed(t, "replay", "--signal", "mw.csv", "--signal-scale", "12")
}

func TestInterruptLeavesAPartialReport(t *testing.T) {
	t.Chdir(t.TempDir())
	c := examples.Portfolio()
	c.Signal.Duration = 20 * time.Minute
	for i, f := range c.Fleets {
		if f.Kind == config.Thermostat { // the others have no warm-up
			c.Fleets[i].WarmUp = 5 * time.Minute
		}
	}
	write(t, "portfolio.yaml", c.YAML())
	cmd := process(t, "replay", "--config", "portfolio.yaml")
	stderr, _ := cmd.StderrPipe()
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	lines := bufio.NewScanner(stderr)
	for lines.Scan() && !strings.Contains(lines.Text(), "25%") {
		t.Log(lines.Text())
	}
	if err := cmd.Process.Signal(os.Interrupt); err != nil {
		t.Fatal(err)
	}
	for lines.Scan() {
		t.Log(lines.Text())
	}
	_ = cmd.Wait()
	s := parse[summary](t, read(t, "out/summary.json"))
	if rows := strings.Count(read(t, "out/series.csv"), "\n") - 1; cmd.ProcessState.ExitCode() != exitFailure || !s.Partial || s.Steps == 0 || rows != s.Steps {
		t.Errorf("status %d, %d rows, summary %+v", cmd.ProcessState.ExitCode(), rows, s)
	}
	if page := read(t, "out/report.html"); !strings.Contains(page, "</html>") || !strings.Contains(strings.ToLower(page), "synthetic") {
		t.Error("the report is cut short, or doesn't say that the signal is synthetic")
	}
}

func TestScoreCommand(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "regd_2024-05-06.csv", sine(0.9, 0))
	write(t, "late.csv", sine(0.9, 5))
	write(t, "half.csv", sine(0.45, 5))
	score := func(args ...string) struct{ Accuracy, Precision, Composite float64 } {
		args = append([]string{"score", "--json", "--signal", "regd_2024-05-06.csv", "--response"}, args...)
		return parse[struct{ Accuracy, Precision, Composite float64 }](t, succeed(t, args...))
	}
	if got := score("late.csv"); got.Composite < 0.995 {
		t.Errorf("a response 10 s late: %+v", got)
	}
	if got := score("half.csv"); got.Accuracy < 0.99 || math.Abs(got.Precision-0.5) > 0.02 {
		t.Errorf("half the response: %+v", got)
	}
	if got := score("late.csv", "--rule", "precision"); got.Composite < 0.995 || got.Accuracy != 0 {
		t.Errorf("by the precision rule: %+v", got)
	}
}

func TestBenchPrintsRows(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "signal.csv", sine(1, 0))
	type table struct {
		Rows []struct {
			Case, Metric string
			Value        float64
		}
	}
	rows := parse[table](t, succeed(t, "bench", "replay", "--json", "--signal", "signal.csv")).Rows
	if len(rows) < 4 || rows[3].Case != "day" || rows[3].Metric != "ratio_to_bus" || rows[3].Value <= 0 {
		t.Errorf("rows: %+v", rows)
	}
}
