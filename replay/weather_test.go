package replay_test

import (
	"strings"
	"testing"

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
