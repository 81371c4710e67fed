package replay_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/wire"
)

// withTable puts the path of a file of text in place of FILE in yaml.
func withTable(t *testing.T, yaml, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "load.csv")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(yaml, "FILE", fmt.Sprintf("%q", path))
}

// telemetryAt returns what the meters send five minutes into a replay left alone.
func telemetryAt(t *testing.T, yaml string) []wire.Message {
	t.Helper()
	w, err := scenario(t, yaml, signalOf(10*time.Minute, wave)).NewWorld()
	for err == nil && w.Now().Before(noon.Add(5*time.Minute)) {
		err = w.Advance()
	}
	if err != nil {
		t.Fatal(err)
	}
	return w.Telemetry()
}

const besideAFeeder = `
fleets: [{id: ac, count: 10, warm_up: 1m}]
feeders: [{id: f1, file: example, simulation: {load: 0, std: 0, %s}}]
`

func TestRecordedPowerIsTheFeedersLoad(t *testing.T) {
	for key, text := range map[string]string{
		"meters: {file: FILE, day: 2020-03-01, zone: Etc/GMT-1}": "time,bus,p_kw\n2020-03-01 14:00,5,100\n2020-03-01 14:10,5,300\n",
		"load_file: {file: FILE}":                                "time,kWh\n2026-07-01 08:05,25\n2026-07-01 08:15,41.667\n2026-07-01 08:25,0\n",
		"load_file: {file: FILE, scale: 2}":                      "time,MW\n2026-07-01 08:00,0.05\n2026-07-01 08:10,0.15\n",
	} {
		var kw float64
		for _, m := range telemetryAt(t, withTable(t, fmt.Sprintf(besideAFeeder, key), text)) {
			if m, ok := m.(wire.Meter); ok {
				for _, p := range m.PKW {
					kw += max(p, 0)
				}
			}
		}
		if math.Abs(kw-200) > 1 {
			t.Errorf("%s: %.1f kW, want 200", key, kw)
		}
	}
}

func TestRecordedPowerLiesUnderEachSubstation(t *testing.T) {
	const yaml = `
fleets:
  - id: ac
    count: 2
    warm_up: 1m
    controller: {method: priority}
    substations: {count: 2, simulation: {noise: 0, forecast: true, load_file: {file: FILE}}}
`
	want := map[string]float64{"ac-1": 150, "ac-2": 600}
	for _, m := range telemetryAt(t, withTable(t, yaml, "time,ac-2 (kW),ac-1 (kW)\n2026-07-01T12:00Z,500,100\n2026-07-01T12:10Z,700,200\n")) {
		if m, ok := m.(wire.SubstationPower); ok {
			if kw := want[m.Substation]; *m.ForecastKW != kw || m.PowerKW < kw || m.PowerKW > kw+10 {
				t.Errorf("%s: %g kW, forecast %g", m.Substation, m.PowerKW, *m.ForecastKW)
			}
			delete(want, m.Substation)
		}
	}
	if len(want) > 0 {
		t.Errorf("no reading of %v", want)
	}
}

func TestALoadFileMustCoverTheSignal(t *testing.T) {
	yaml := withTable(t, fmt.Sprintf(besideAFeeder, "load_file: {file: FILE}"), "time,kW\n2020-07-01 08:00,5\n2020-07-01 08:10,6\n")
	c, err := config.Parse("test.yaml", []byte(yaml))
	if err != nil {
		t.Fatal(err)
	}
	if _, err := replay.NewScenario(c, signalOf(time.Minute, wave)); err == nil || !strings.Contains(err.Error(), "--load-day") {
		t.Error(err)
	}
}
