package config

import (
	"strings"
	"testing"
)

func TestKeysWithoutEffectAreRefused(t *testing.T) {
	for key, fleet := range map[string]string{
		"heating":               "kind: ev, heating: true",
		"setpoint_c":            "kind: battery, setpoint_c: [19, 21]",
		"controller.gain":       "kind: ev, controller: {gain: 0.5}",
		"controller.power":      "controller: {power: measured}",
		"warm_up":               "kind: ev, warm_up: 5m",
		"simulation.lockout":    "kind: ev, simulation: {lockout: 0s}",
		"simulation.battery_kw": "simulation: {battery_kw: 5}",
		"substations.estimator": "reserve: {}, substations: {count: 1, estimator: mhe}",
		"controller: has":       "reserve: {}, substations: {count: 1}, controller: {command_ttl: 9s}",
		"load_file":             "reserve: {}, substations: {count: 1, simulation: {load_file: {file: a.csv}}}",
		"day":                   "kind: ev, charging: {simulation: {day: 2021-09-06}}",
	} {
		if _, err := Parse("c.yaml", []byte("fleets: [{id: a, count: 5, "+fleet+"}]")); err == nil || !strings.Contains(err.Error(), key) {
			t.Errorf("%s: got %v", fleet, err)
		}
	}
}

func TestPrintedDefaultsPassOnEveryKind(t *testing.T) {
	c, err := Parse("c.yaml", []byte(`fleets:
  - {id: a, count: 5, batteries: 1, simulation: {battery_kw: 5}}
  - {id: b, count: 5, kind: battery}
  - {id: c, kind: ev, charging: {}}
  - {id: d, count: 5, reserve: {}, substations: {count: 1, lockout: 0s}}`))
	if err == nil {
		_, err = Parse("c.yaml", []byte(c.YAML()))
	}
	if err != nil {
		t.Error(err)
	}
}
