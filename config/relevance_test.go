package config

import (
	"strings"
	"testing"
)

func TestKeysWithoutEffectAreRefused(t *testing.T) {
	for key, fleet := range map[string]string{
		"heating":          "kind: ev, heating: true",
		"setpoint_c":       "kind: battery, setpoint_c: [19, 21]",
		"controller.gain":  "kind: ev, controller: {gain: 0.5}",
		"controller.power": "controller: {power: measured}",
		"day":              "kind: ev, charging: {simulation: {day: 2021-09-06}}",
	} {
		if _, err := Parse("c.yaml", []byte("fleets: [{id: a, count: 5, "+fleet+"}]")); err == nil || !strings.Contains(err.Error(), key) {
			t.Errorf("%s: got %v", fleet, err)
		}
	}
}
