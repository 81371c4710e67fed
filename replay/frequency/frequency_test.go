package frequency_test

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/replay/frequency"
)

func open(t *testing.T, text string, nominalHz float64) (*frequency.Trace, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "f.csv")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return frequency.Open(path, frequency.Options{NominalHz: nominalHz})
}

const trace = "time;volts;Frequency (Hz)\n12:00:00;230;60,0\n12:00:01;0;0\n12:00:02;229;59,8\n12:01:02;230;60,1\n"

func TestDeadSamplesAreLeftOut(t *testing.T) {
	got, err := open(t, trace, 0)
	if err != nil {
		t.Fatal(err)
	}
	if hz := got.At(got.Start.Add(time.Second)); math.Abs(hz-59.9) > 1e-9 || got.NominalHz != 60 || got.At(got.End.Add(time.Hour)) != 60.1 {
		t.Errorf("%g Hz on a %g Hz grid", hz, got.NominalHz)
	}
	if notes := strings.Join(got.Notes, "\n"); !strings.Contains(notes, "left out: 1, the first on line 3") || !strings.Contains(notes, "lines: 1, the first on line 5") {
		t.Errorf("notes: %s", notes)
	}
}

func TestTimesWithoutDates(t *testing.T) {
	for _, text := range []string{
		"time,hz\n23:59:59,50\n00:00:00,49.9\n00:00:01,49.8\n",
		"time,hz\n0,50\n0.5,49.95\n2,49.8\n",
		"time (ms),hz\n0,50\n1000,49.9\n2000,49.8\n",
		"Time (s),PMU 4\n-1,50\n0,49.9\n1,49.8\n",
	} {
		got, err := open(t, text, 50)
		if err != nil {
			t.Fatal(err)
		}
		if hz := got.At(got.Start.Add(time.Second)); got.End.Sub(got.Start) != 2*time.Second || math.Abs(hz-49.9) > 1e-9 {
			t.Errorf("%q: from %v to %v, through %g Hz", text, got.Start, got.End, hz)
		}
	}
}

func TestFaults(t *testing.T) {
	for want, text := range map[string]string{
		"frequency.nominal_hz": trace,
		"line 3":               "time,hz\n12:00:01,50\n12:00:01,49.9\n",
		"frequency.column":     "time,a,b\n12:00:01,50,50\n12:00:02,50,50\n",
		"no column of times":   "hz\n50\n50\n",
	} {
		if _, err := open(t, text, 50); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestBritishEvent(t *testing.T) {
	got, err := frequency.Open(testenv.Data(t, "frequency/neso-frequency-2019-08-09-event-window.csv"), frequency.Options{})
	if err != nil {
		t.Fatal(err)
	}
	nadir := 50.0
	for at := got.Start; at.Before(got.End); at = at.Add(time.Second) {
		nadir = min(nadir, got.At(at))
	}
	if math.Abs(nadir-48.787) > 1e-9 || got.End.Sub(got.Start) != 539*time.Second || len(got.Notes) > 0 {
		t.Errorf("nadir %g Hz, from %v to %v, notes %v", nadir, got.Start, got.End, got.Notes)
	}
}
