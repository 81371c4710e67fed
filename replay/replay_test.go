package replay_test

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/pipelines/broker"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/report"
	"github.com/gridloop/gridloop/wire"
)

var (
	noon  = time.Date(2026, 7, 1, 12, 0, 0, 0, time.UTC)
	quiet = slog.New(slog.DiscardHandler)
)

// signalOf samples f every 2 s for the given time.
func signalOf(length time.Duration, f func(time.Duration) float64) replay.Signal {
	values := make([]float64, length/(2*time.Second))
	for i := range values {
		values[i] = f(time.Duration(i) * 2 * time.Second)
	}
	return replay.Recorded("test", noon, 2*time.Second, values)
}

func wave(t time.Duration) float64 { return 0.8 * math.Sin(2*math.Pi*t.Minutes()/8) }

func scenario(t *testing.T, yaml string, sig replay.Signal) *replay.Scenario {
	t.Helper()
	c, err := config.Parse("test.yaml", []byte(yaml))
	if err != nil {
		t.Fatal(err)
	}
	s, err := replay.NewScenario(c, sig)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// steps is an Observer that keeps every step.
type steps []report.Step

func (s *steps) Add(step report.Step) error {
	step.Fleets = append([]report.FleetStep(nil), step.Fleets...)
	for i, f := range step.Feeders {
		step.Feeders[i].VoltagePU = []float64{slices.Min(f.VoltagePU), slices.Max(f.VoltagePU)}
	}
	*s = append(*s, step)
	return nil
}
func (*steps) AddScore(report.Score) {}
func (*steps) AddAlert(wire.Alert)   {}
func (*steps) AddEvent(wire.Event)   {}
func (*steps) Note(string)           {}

func (s steps) rmseKW() float64 {
	var sum float64
	for _, step := range s {
		miss := step.TruePowerKW - step.TargetKW
		sum += miss * miss
	}
	return math.Sqrt(sum / float64(len(s)))
}

func drive(t *testing.T, s *replay.Scenario) steps {
	t.Helper()
	var all steps
	if err := s.Drive(t.Context(), s.Direct(), &all); err != nil {
		t.Fatal(err)
	}
	return all
}

func startRig(t *testing.T, s *replay.Scenario, run string) *replay.Rig {
	t.Helper()
	rig, err := s.StartRig(t.Context(), run, quiet)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(rig.Close)
	return rig
}

// record runs s on NATS, and returns its summary and series.csv.
func record(t *testing.T, s *replay.Scenario, run string) (report.Summary, []byte) {
	t.Helper()
	dir := t.TempDir()
	w, err := report.NewWriter(dir, s.Meta())
	if err != nil {
		t.Fatal(err)
	}
	rig := startRig(t, s, run)
	summary, err := s.Record(t.Context(), rig, w, w)
	if err != nil {
		t.Fatal(err)
	}
	rig.Close()
	series, err := os.ReadFile(filepath.Join(dir, "series.csv"))
	if err != nil {
		t.Fatal(err)
	}
	return summary, series
}

// tap is a Pipeline that keeps what another answers, by subject.
type tap struct {
	replay.Pipeline
	heard map[string][]wire.Message
}

func (p tap) Exchange(ctx context.Context, in ...wire.Message) ([]wire.Message, error) {
	out, err := p.Pipeline.Exchange(ctx, in...)
	for _, m := range out {
		p.heard[m.Subject()] = append(p.heard[m.Subject()], m)
	}
	return out, err
}

func answers(t *testing.T, s *replay.Scenario, p replay.Pipeline) map[string][]wire.Message {
	t.Helper()
	tapped := tap{p, map[string][]wire.Message{}}
	if err := s.Drive(t.Context(), tapped, new(steps)); err != nil {
		t.Fatal(err)
	}
	return tapped.heard
}

const twoRoughFleets = `
simulation: {outdoor_c: 31, swing_c: 3}
fleets:
  - id: a
    count: 300
    warm_up: 10m
    feedback: full
    simulation:
      meter_noise_kw: 3
      commands: {delay: 2s, loss: 0.1}
      blocking: [{from: 2m, to: 6m, fraction: 0.4}]
  - id: b
    count: 200
    warm_up: 5m
    controller: {method: benchmark}
    simulation: {telemetry: {delay: 2s, loss: 0.2}}
`

func TestBothDriversGiveTheSameMessages(t *testing.T) {
	s := scenario(t, twoRoughFleets, signalOf(15*time.Minute, wave))
	want, got := answers(t, s, s.Direct()), answers(t, s, startRig(t, s, ""))
	if n := len(want["gridloop.command.a"]); n != 450 {
		t.Fatalf("%d commands for 450 samples", n)
	}
	if !reflect.DeepEqual(got, want) {
		t.Error("the messages through NATS differ from those of direct calls")
	}
}

func TestSeriesDependsOnTheSeedAlone(t *testing.T) {
	series := func(seed string, cores int) []byte {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
		_, csv := record(t, scenario(t, "seed: "+seed+twoRoughFleets, signalOf(10*time.Minute, wave)), "")
		return csv
	}
	one := series("7", 1)
	if !bytes.Equal(one, series("7", 4)) {
		t.Error("series.csv depends on the number of cores")
	}
	if bytes.Equal(one, series("8", 1)) {
		t.Error("the seed has no effect")
	}
}

func TestRealDay(t *testing.T) {
	c := config.Default()
	c.Signal.File = config.Path(testenv.Data(t, "regulation/regd_2020-07-22.csv"))
	s, err := replay.Load(c)
	if err != nil {
		t.Fatal(err)
	}
	got, _ := record(t, s, "")
	if got.Steps != 43200 || got.RMSEPct > 0.75 || got.Score < 0.94 || got.ComfortViolations != 0 || len(got.Scores) != 24 || len(got.PrecisionScores) != 48 {
		t.Errorf("%d steps, RMSE %.3f%%, score %.4f over %d hours, %d comfort violations",
			got.Steps, got.RMSEPct, got.Score, len(got.Scores), got.ComfortViolations)
	}
}

func TestTrackingUnderStrain(t *testing.T) {
	// Left alone, each of these fleets would miss by about 240 kW.
	for _, tc := range []struct {
		name, fleet string
		mostKW      float64
	}{
		{"ideal", "", 18},
		{"heating", "heating: true", 25},
		{"given, not learned", "rated_kw: 5.6, baseline_kw: 2100, capacity_kw: 400", 18},
		{"no lockout", "simulation: {lockout: 0s}", 18},
		{"late commands", "simulation: {commands: {delay: 2s}}", 30},
		{"late readings", "simulation: {telemetry: {delay: 6s}}", 35},
		{"lost messages", "simulation: {commands: {loss: 0.2}, telemetry: {loss: 0.2}}", 30},
		{"noisy meter", "controller: {meter_noise_kw: 20}, simulation: {meter_noise_kw: 20}", 35},
	} {
		t.Run(tc.name, func(t *testing.T) {
			all := drive(t, scenario(t, "fleets: [{id: f, count: 1000, "+tc.fleet+"}]", signalOf(time.Hour, wave)))
			if got := all.rmseKW(); got > tc.mostKW {
				t.Errorf("RMSE is %.1f kW, want at most %g", got, tc.mostKW)
			}
			for _, s := range all {
				if s.Fleets[0].ComfortViolations > 0 {
					t.Fatalf("comfort violation at %v", s.Time)
				}
			}
		})
	}
}

func TestNoWindUp(t *testing.T) {
	for _, method := range []string{"kalman", "adaptive"} {
		t.Run(method, func(t *testing.T) { testNoWindUp(t, method) })
	}
}

func testNoWindUp(t *testing.T, method string) {
	// An hour of an impossible request, then none.
	all := drive(t, scenario(t, "fleets: [{id: f, count: 1000, capacity_fraction: 0.9, controller: {method: "+method+"}}]",
		signalOf(70*time.Minute, func(t time.Duration) float64 {
			if t < time.Hour {
				return 1
			}
			return -0.1
		})))
	if got := all[1500:1800].rmseKW(); got < 1000 {
		t.Fatalf("the fleet isn't saturated: RMSE %.0f kW", got)
	}
	// A controller that had wound up would go on shedding.
	if u := all[1801].Fleets[0].U; u <= 0 { // a jump of the signal is followed at its second sample
		t.Errorf("u is %.2f in the first step that asks for more power", u)
	}
	// Most devices are locked out at first, and can't correct an overshoot.
	if got := all[1890:].rmseKW(); got > 50 {
		t.Errorf("RMSE is %.0f kW from one lockout after the saturation", got)
	}
	for _, s := range all {
		if s.Fleets[0].ComfortViolations > 0 {
			t.Fatalf("comfort violation at %v", s.Time)
		}
	}
}

func TestBaselineFollowsTheWeather(t *testing.T) {
	// With a tiny gain the fleet does as it likes, and the baseline must foresee it.
	all := drive(t, scenario(t, `
step: 10s
simulation: {outdoor_c: 31, swing_c: 4}
fleets: [{id: f, count: 2000, controller: {gain: 0.000001}}]`, signalOf(24*time.Hour, func(time.Duration) float64 { return 0 })))
	low, high := math.Inf(1), 0.0
	for _, s := range all {
		low, high = min(low, s.BaselineKW), max(high, s.BaselineKW)
	}
	if high < 2*low {
		t.Errorf("the baseline only moves from %.0f to %.0f kW", low, high)
	}
	if got := all.rmseKW(); got > 0.06*high {
		t.Errorf("the baseline is off by %.0f kW, at a peak of %.0f", got, high)
	}
}

func TestStepsOfAnotherLength(t *testing.T) {
	ramp := signalOf(time.Minute, func(t time.Duration) float64 { return t.Seconds() / 100 })
	for step, want := range map[string][]float64{
		"20s": {0, 0.2, 0.4},
		"1s":  {0, 0, 0.02, 0.02, 0.04},
	} {
		all := drive(t, scenario(t, "step: "+step+"\nfleets: [{id: f, count: 50, warm_up: 1m}]", ramp))
		for i, v := range want {
			if all[i].Signal != v || all[i].Fleets[0].State != "tracking" {
				t.Errorf("step %s: row %d has signal %g in state %s, want %g", step, i, all[i].Signal, all[i].Fleets[0].State, v)
			}
		}
	}
}

const tinyFleet = "\nfleets: [{id: f, count: 50, warm_up: 1m}]"

func TestExistingServer(t *testing.T) {
	server, err := broker.Open(broker.Options{Listen: "127.0.0.1:0"})
	if err != nil {
		t.Fatal(err)
	}
	defer server.Close()
	s := scenario(t, "nats: {url: '"+server.URL()+"'}"+tinyFleet, signalOf(2*time.Minute, wave))
	_, first := record(t, s, "")
	if _, second := record(t, s, ""); !bytes.Equal(first, second) {
		t.Error("a second replay on the same server differs")
	}

	refused := func(want string) {
		t.Helper()
		if _, err := s.StartRig(t.Context(), "", quiet); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	rig := startRig(t, s, "")
	refused("another gridloop")
	rig.Close()

	nc, _ := server.Connect("test")
	js, _ := jetstream.New(nc)
	live := pipelines.ReplayLog(wire.Aggregator)
	live.Metadata = nil
	if _, err := js.UpdateStream(t.Context(), live); err != nil {
		t.Fatal(err)
	}
	refused("live data")
}

func TestRunsAreRecordedApart(t *testing.T) {
	influx := testenv.Influx(t)
	s := scenario(t, "influx: {url: '"+influx.URL+"'}"+tinyFleet, signalOf(5*time.Minute, wave))
	for _, run := range []string{"one", "two"} {
		record(t, s, run)
		if n := len(influx.Query("gridloop", `SELECT "u" FROM "command" WHERE "run" = '`+run+`'`)); n != 150 {
			t.Errorf("run %s has %d commands in InfluxDB, want 150", run, n)
		}
	}
}

// cancelling cancels a context at its 100th step.
type cancelling struct {
	*report.Writer
	n      int
	cancel context.CancelFunc
}

func (c *cancelling) Add(s report.Step) error {
	if c.n++; c.n == 100 {
		c.cancel()
	}
	return c.Writer.Add(s)
}

func TestInterruptedRunIsScored(t *testing.T) {
	s := scenario(t, tinyFleet, signalOf(time.Hour, wave))
	w, _ := report.NewWriter("", s.Meta())
	ctx, cancel := context.WithCancel(t.Context())
	got, err := s.Record(ctx, startRig(t, s, ""), &cancelling{Writer: w, cancel: cancel}, w)
	if !errors.Is(err, replay.ErrInterrupted) || !got.Partial || got.Steps != 100 || !got.Scored() {
		t.Errorf("error %v, summary %+v", err, got)
	}
}
