package report

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/wire"
)

var noon = time.Date(2020, 7, 22, 12, 0, 0, 0, time.UTC)

func thermostats(id string) FleetMeta {
	return FleetMeta{ID: id, Kind: "thermostat", Devices: 100, Thermostats: 100}
}

func testMeta() Meta {
	return Meta{Signal: "regd.csv", Seed: 7, Step: 2 * time.Second, Fleets: []FleetMeta{thermostats("ac")}}
}

// testStep returns the i-th step of a plausible run that starts at noon.
func testStep(i int) Step {
	signal := math.Sin(float64(i) / 70)
	target := 2000 - 400*signal
	counts := wire.Counts{On: 30 - 5*signal, Off: 50 + 5*signal, BlockedOn: 8, BlockedOff: 12}
	f := FleetStep{State: "tracking", U: signal / 50, True: counts, Estimated: &counts, ThermostatSwitches: i % 2, CommandedSwitches: i % 3}
	if i%30 == 0 {
		f.Band = &Band{0, 0.1, 0.5 + signal/10, 0.9, 1}
	}
	power := target + 10*math.Sin(float64(i))
	return Step{noon.Add(time.Duration(i) * 2 * time.Second), signal, 2000, 400, target, power, power, 32, []FleetStep{f}, nil, nil, nil}
}

func hourScore(i int, composite float64) Score {
	start := noon.Add(time.Duration(i) * time.Hour)
	return ScoreOf(wire.Score{
		Fleet: "ac", Rule: ruleLegacy, Time: start, End: start.Add(time.Hour), Samples: 360,
		Accuracy: 1, Delay: 1, Precision: 3*composite - 2, Composite: composite, Mileage: 30,
	})
}

// A recording is a Writer that fails its test on any error.
type recording struct {
	*Writer
	tb testing.TB
}

func record(tb testing.TB, m Meta) recording {
	tb.Helper()
	w, err := NewWriter(filepath.Join(tb.TempDir(), "new", "out"), m)
	if err != nil {
		tb.Fatal(err)
	}
	return recording{w, tb}
}

func (r recording) add(steps ...Step) {
	r.tb.Helper()
	for _, s := range steps {
		if err := r.Add(s); err != nil {
			r.tb.Fatal(err)
		}
	}
}

func (r recording) play(from, to int) {
	r.tb.Helper()
	for i := from; i < to; i++ {
		r.add(testStep(i))
	}
}

func (r recording) finish(interrupted string) Summary {
	r.tb.Helper()
	sum, err := r.Close(interrupted)
	if err != nil {
		r.tb.Fatal(err)
	}
	return sum
}

func (r recording) read(name string) string {
	r.tb.Helper()
	text, err := os.ReadFile(filepath.Join(r.dir, name))
	if err != nil {
		r.tb.Fatal(err)
	}
	return string(text)
}

func wantText(t *testing.T, text string, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if !strings.Contains(text, want) {
			t.Errorf("missing %q", want)
		}
	}
}

func refuseText(t *testing.T, text string, refusals ...string) {
	t.Helper()
	for _, refusal := range refusals {
		if strings.Contains(text, refusal) {
			t.Errorf("found %q", refusal)
		}
	}
}

func TestSummaryFigures(t *testing.T) {
	m := testMeta()
	m.Step = 30 * time.Minute
	r := record(t, m)
	r.add(
		Step{Time: noon, Signal: 0.5, BaselineKW: 900, CapacityKW: 100, TargetKW: 850, PowerKW: 851,
			Fleets: []FleetStep{{ThermostatSwitches: 100, CommandedSwitches: 50}}},
		Step{Time: noon.Add(m.Step), Signal: -0.25, BaselineKW: 1100, CapacityKW: 200, TargetKW: 1150, PowerKW: 1143,
			Fleets: []FleetStep{{CommandedSwitches: 150, ComfortViolations: 2}}},
	)
	late, early := noon.Add(time.Hour), noon
	r.AddScore(ScoreOf(wire.Score{Rule: ruleLegacy, Time: late, Samples: 100, Accuracy: 0.6, Delay: 0.2, Precision: 0.4, Composite: 0.4}))
	r.AddScore(ScoreOf(wire.Score{Rule: ruleLegacy, Time: early, Samples: 300, Accuracy: 1, Delay: 0.8, Precision: 0.6, Composite: 0.8}))
	r.AddScore(ScoreOf(wire.Score{Rule: rulePrecision, Time: early, Samples: 180, Composite: 0.9}))
	sum := r.finish("")

	var file map[string]any
	if err := json.Unmarshal([]byte(r.read(SummaryFile)), &file); err != nil {
		t.Fatal(err)
	}
	for key, want := range map[string]float64{
		"format_version": 1, "steps": 2, "seed": 7,
		"rmse_kw": 5, "rmse_pct": 0.5, // √((1 + 49)/2), of 1,000 kW
		"mean_baseline_kw": 1000, "mean_capacity_kw": 150,
		"score": 0.7, "accuracy": 0.9, "delay": 0.65, "precision": 0.55, "precision_score": 0.9,
		"mileage": 0.75, "comfort_violations": 2,
		"switches_per_device_hour": 3, // 300 switches of 100 devices in an hour
	} {
		if got, ok := file[key].(float64); !ok || math.Abs(got-want) > 1e-12 {
			t.Errorf("%s = %v, want %v", key, file[key], want)
		}
	}
	if sum.Partial || !sum.Start.Equal(noon) || !sum.End.Equal(late) || !sum.Scores[0].Start.Equal(early) {
		t.Errorf("want a whole run of an hour with its scores in order, got %+v", sum)
	}
}

func TestSeries(t *testing.T) {
	m := testMeta()
	m.Fleets = append(m.Fleets, FleetMeta{ID: "a,b"})
	r := record(t, m)
	eastern := noon.In(time.FixedZone("EDT", -4*3600))
	r.add(
		Step{eastern, -0.123456789012, 2100, 420, 2151.85185, 2150.0004, -0.0004, 31.456, []FleetStep{{U: 0.02, PowerKW: 2000}, {U: -1, PowerKW: 150}}, nil, nil, nil},
		Step{eastern.Add(time.Second / 2), math.Copysign(0, -1), 1, 2, 3, 4, 5, math.NaN(), []FleetStep{{}, {}}, nil, nil, nil},
	)
	r.finish("")
	want := `time,signal,baseline_kw,capacity_kw,target_kw,power_kw,true_power_kw,outdoor_c,u_ac,"u_a,b",power_kw_ac,"power_kw_a,b"
2020-07-22T12:00:00Z,-0.123456789012,2100.000,420.000,2151.852,2150.000,0.000,31.46,0.020000,-1.000000,2000.000,150.000
2020-07-22T12:00:00.5Z,0,1.000,2.000,3.000,4.000,5.000,,0.000000,0.000000,0.000,0.000
`
	if got := r.read(SeriesFile); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestEqualRunsGiveEqualBytes(t *testing.T) {
	a, b := record(t, testMeta()), record(t, testMeta())
	for i, r := range []recording{a, b} {
		r.play(0, 3600)
		r.AddScore(hourScore(i, 0.9))
		r.AddScore(hourScore(1-i, 0.9))
		r.finish("")
	}
	for _, name := range []string{SeriesFile, SummaryFile, PageFile} {
		if a.read(name) != b.read(name) {
			t.Errorf("%s differs", name)
		}
	}
}

func TestPartialRuns(t *testing.T) {
	for _, steps := range []int{0, 1, 2, 1000} {
		t.Run(strconv.Itoa(steps), func(t *testing.T) {
			r := record(t, testMeta())
			r.play(0, steps)
			sum := r.finish("stopped by the user")

			var file Summary
			if err := json.Unmarshal([]byte(r.read(SummaryFile)), &file); err != nil {
				t.Fatal(err)
			}
			if !reflect.DeepEqual(file, sum) || !sum.Partial || sum.Steps != steps || sum.Scored() {
				t.Errorf("wrote %+v\nreturned %+v", file, sum)
			}
			if lines := strings.Count(r.read(SeriesFile), "\n"); lines != 1+steps {
				t.Errorf("series has %d lines", lines)
			}
			wantText(t, r.read(SummaryFile), `"scores": []`, "undefined")
			wantText(t, r.read(PageFile), "Partial run", "stopped by the user", "</html>")
			refuseText(t, r.read(PageFile), "NaN", "Inf", "Synthetic")
		})
	}
}

func TestUndefinedFiguresAreNoted(t *testing.T) {
	m := testMeta()
	m.Fleets[0].Thermostats = 0
	r := record(t, m)
	r.add(Step{Time: noon, PowerKW: 3, Fleets: []FleetStep{{CommandedSwitches: 1}}})
	r.AddScore(hourScore(0, math.NaN()))
	sum := r.finish("")
	if sum.RMSEKW != 3 || sum.RMSEPct != 0 || sum.SwitchesPerDeviceHour != 0 || sum.Scored() {
		t.Errorf("got %+v", sum)
	}
	wantText(t, strings.Join(sum.Notes, "\n"), "not a number", "baseline is zero", "No period was scored")
	wantText(t, r.read(PageFile), "3.0 kW")
	refuseText(t, r.read(PageFile), "0.00%")
}

func TestBadStepsAreLeftOut(t *testing.T) {
	r := record(t, testMeta())
	r.play(0, 2)
	noFleets, notFinite := testStep(2), testStep(2)
	noFleets.Fleets, notFinite.PowerKW = nil, math.NaN()
	for want, s := range map[string]Step{"not after": testStep(1), "0 fleets": noFleets, "power NaN": notFinite} {
		if err := r.Add(s); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	if sum := r.finish(""); sum.Steps != 2 {
		t.Errorf("counted %d steps, want 2", sum.Steps)
	}
	if _, err := r.Close(""); err == nil || r.Add(testStep(2)) == nil {
		t.Error("a closed Writer still works")
	}
}

func TestWithoutDirectory(t *testing.T) {
	t.Chdir(t.TempDir())
	w, err := NewWriter("", testMeta())
	if err != nil {
		t.Fatal(err)
	}
	bare, full := recording{w, t}, record(t, testMeta())
	bare.play(0, 10)
	full.play(0, 10)
	if got, want := bare.finish(""), full.finish(""); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v\nwant %+v", got, want)
	}
	if files, _ := os.ReadDir("."); len(files) > 0 {
		t.Errorf("wrote %v", files)
	}
}

func TestDirectoryThatCannotBeMade(t *testing.T) {
	file := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(file, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := NewWriter(file, testMeta()); err == nil || !strings.Contains(err.Error(), "cannot write the report to "+file) {
		t.Errorf("got %v", err)
	}
}

func TestEarlierOutputsAreRemovedAtTheStart(t *testing.T) {
	first := record(t, testMeta())
	first.finish("")
	w, err := NewWriter(first.dir, testMeta())
	if err != nil {
		t.Fatal(err)
	}
	if files, _ := os.ReadDir(first.dir); len(files) != 1 || files[0].Name() != SeriesFile {
		t.Errorf("found %v, want only the new series", files)
	}
	recording{w, t}.finish("")
}

func TestNotesAreBounded(t *testing.T) {
	r := record(t, testMeta())
	for i := range 1000 {
		r.Note(strconv.Itoa(i / 2))
	}
	if len(r.notes) != maxNotes+1 || r.notes[1] != "1" {
		t.Errorf("kept %q", r.notes)
	}
	r.finish("")
}

func BenchmarkAdd(b *testing.B) {
	r := record(b, testMeta())
	steps := make([]Step, 900)
	for i := range steps {
		steps[i] = testStep(i)
	}
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		s := steps[i%len(steps)]
		s.Time = noon.Add(time.Duration(i) * 2 * time.Second)
		if err := r.Add(s); err != nil {
			b.Fatal(err)
		}
	}
	r.finish("")
}
