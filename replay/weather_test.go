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
)

func TestAFleetThatTheWeatherLeavesIdleIsNoted(t *testing.T) {
	const heater = "{id: hp, count: 10, heating: true}"
	for text, want := range map[string]string{
		"fleets: [{id: ac, count: 10}, " + heater + "]":                                     "Fleet hp heats to at most 23 °C, but it is never below 32 °C",
		"fleets: [{id: ac, count: 10}]\nsimulation: {outdoor_c: 5}":                         "Fleet ac cools to at least 18 °C, but it is never above 5 °C",
		"fleets: [{id: b, kind: battery, count: 10}, " + heater + "]":                       "",
		"fleets: [{id: ac, count: 10}, {id: hp, count: 10, heating: true, station: north}]": "",
	} {
		c, err := config.Parse("c.yaml", []byte(text))
		if err != nil {
			t.Fatal(err)
		}
		s, err := replay.Load(c)
		if err != nil {
			t.Fatal(err)
		}
		notes := strings.Join(s.Notes, " ")
		if !strings.Contains(notes, want) || strings.Contains(notes, "simulation.outdoor_c") != (want != "") {
			t.Errorf("%s: got %q, want %q", text, notes, want)
		}
	}
}

func TestRecordedSunshineWarmsTheHouses(t *testing.T) {
	noon := time.Date(2026, 7, 1, 17, 0, 0, 0, time.UTC)
	meanKW := func(heading string, wPerM2 int) float64 {
		path := filepath.Join(t.TempDir(), "weather.csv")
		rows := fmt.Sprintf("time,temp_c,%s\n2026-07-01T15:00Z,28,%d\n2026-07-01T19:00Z,28,%[2]d\n", heading, wPerM2)
		if err := os.WriteFile(path, []byte(rows), 0o600); err != nil {
			t.Fatal(err)
		}
		c, err := config.Parse("c.yaml", []byte("fleets: [{id: ac, count: 200, warm_up: 1h}]\nsimulation: {world: field, effects: [sun]}"))
		if err != nil {
			t.Fatal(err)
		}
		c.Simulation.Weather.File = config.Path(path)
		s, err := replay.NewScenario(c, replay.Still("", noon, time.Hour, time.Minute))
		if err != nil {
			t.Fatal(err)
		}
		summary, err := s.Summarise(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		return summary.MeanBaselineKW
	}
	// A house gains 1.5 kW at 900 W/m², and its unit moves 2.5 kW for each that it draws.
	dark, bright, unstated := meanKW("ghi", 0), meanKW("ghi", 900), meanKW("other", 0)
	if gain := (bright - dark) / 200; gain < 0.4 || gain > 0.8 || math.Abs(unstated-bright) > 0.05*bright {
		t.Errorf("%.0f kW in the dark, %.0f kW in full sun, and %.0f kW on the default clear day", dark, bright, unstated)
	}
}
