package config

import (
	"strings"
	"testing"
)

func TestEffectsSurvivePrinting(t *testing.T) {
	c := Default()
	c.Simulation = Simulation{World: FieldWorld, Effects: EffectMass | EffectNoCommandSeq}
	got, err := Parse("printed.yaml", []byte(c.YAML()))
	if err != nil || got.Simulation.ActiveEffects().String() != "mass, no_command_seq" {
		t.Errorf("got %v, error %v", got.Simulation.Effects, err)
	}
}

func TestBadWorldsAreRefused(t *testing.T) {
	const fleet = "\nfleets: [{id: f, count: 1}]"
	for text, want := range map[string]string{
		"simulation: {world: real}" + fleet:                             "simulation.world",
		"simulation: {effects: [sun]}" + fleet:                          "needs world: field",
		"simulation: {world: field, effects: [moon]}" + fleet:           `"moon" is not one of: mass,`,
		"simulation: {world: field, effects: []}" + fleet:               "one or more",
		"fleets: [{id: f, count: 1, simulation: {meter_cached: true}}]": "needs meter_period",
		"fleets: [{id: f, count: 1, simulation: {response_time: 1s}}]":  "batteries or vehicles",
		"fleets: [{id: f, count: 1, simulation: {device_delay_s: -1}}]": "device_delay_s",
	} {
		_, err := Parse("bad.yaml", []byte(text))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}
