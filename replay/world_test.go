package replay_test

import (
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv/must"
)

func TestEveryKindOfFleetRunsInTheFieldWorld(t *testing.T) {
	for name, yaml := range map[string]string{
		"estimated": "fleets: [{id: f, count: 100, warm_up: 15m, controller: {method: priority}, substations: {count: 2}}]",
		"portfolio on a feeder": `
portfolio: {id: all}
feeders: [{id: f1, file: example, source_voltage_pu: 1.04, samples: 200}]
fleets:
  - {id: ac, count: 300, batteries: 5, feeder: f1, warm_up: 10m}
  - {id: batteries, kind: battery, count: 50, feeder: f1}
  - {id: garage, kind: ev, feeder: f1, charging: {simulation: {arrivals_per_hour: 10}}}`,
	} {
		t.Run(name, func(t *testing.T) {
			s := scenario(t, "simulation: {world: field}\n"+yaml, signalOf(10*time.Minute, wave))
			got, err := s.Summarise(t.Context())
			must.Do(t, err)
			if got.World != string(config.FieldWorld) || got.OfferedShare == 0 || got.Accuracy < 0.5 {
				t.Errorf("world %q, offered in %.2f of the steps, accuracy %.3f", got.World, got.OfferedShare, got.Accuracy)
			}
			if notes := strings.Join(got.Notes, "\n"); strings.Contains(notes, "rejected") {
				t.Error(notes)
			}
		})
	}
}

func TestTheFieldWorldHasAHotDayUnlessTheWeatherIsStated(t *testing.T) {
	for keys, want := range map[string][2]float64{
		"world: field":                 {26, 38},
		"world: field, outdoor_c: 30":  {30, 30},
		"world: field, swing_c: 2":     {30, 34},
		"world: field, effects: [sun]": {32, 32},
		"world: ideal":                 {32, 32},
	} {
		s := scenario(t, "simulation: {"+keys+"}\nfleets: [{id: f, count: 1}]", signalOf(time.Minute, wave))
		coldest, warmest := s.Weather(s.Start), s.Weather(s.Start)
		for hour := range 24 {
			c := s.Weather(s.Start.Truncate(time.Hour).Add(time.Duration(hour) * time.Hour))
			coldest, warmest = min(coldest, c), max(warmest, c)
		}
		if got := [2]float64{coldest, warmest}; got != want {
			t.Errorf("%s: from %v, want %v", keys, got, want)
		}
	}
}
