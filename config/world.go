package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// World says how closely the simulated devices and links resemble what the handlers assume.
type World string

// The simulated worlds.
const (
	// IdealWorld is that of the papers: first-order rooms, steady weather and exact links.
	IdealWorld World = "ideal"
	// FieldWorld adds Effects that no handler models.
	FieldWorld World = "field"
)

// Effects is a set of the ways in which the field world differs from the ideal one. In a file it
// is a list of names.
type Effects uint32

// The effects of the field world.
const (
	// EffectMass gives each house a slow mass beside its air.
	EffectMass Effects = 1 << iota
	// EffectSizes mixes small and large houses, each with a unit that suits it.
	EffectSizes
	// EffectSun warms the houses by day.
	EffectSun
	// EffectWeather gives the default outdoor temperature a daily swing.
	EffectWeather
	// EffectPerformance makes a unit's power and capacity vary with the outdoor temperature.
	EffectPerformance
	// EffectInrush adds a surge of power to each start.
	EffectInrush
	// EffectSensorLag makes a thermostat sense its room late.
	EffectSensorLag
	// EffectMinTimes gives compressors minimum on and off times.
	EffectMinTimes
	// EffectSchedules lets some households change their setpoint by day.
	EffectSchedules
	// EffectOffline keeps commands from some devices for hours at a time.
	EffectOffline
	// EffectDelay makes commands take longer to some devices than to others.
	EffectDelay
	// EffectLoss makes each device miss some commands.
	EffectLoss
	// EffectResponse makes batteries and vehicles reach a new power gradually.
	EffectResponse
	// EffectNoCommandSeq leaves command_seq out of the readings.
	EffectNoCommandSeq

	allEffects Effects = 1<<iota - 1
)

// effectNames is in the order of the bits.
var effectNames = []string{
	"mass", "sizes", "sun", "weather", "performance", "inrush", "sensor_lag", "min_times", "schedules",
	"offline", "delay", "loss", "response", "no_command_seq",
}

// Has reports whether the set holds any of the given effects.
func (e Effects) Has(effects Effects) bool { return e&effects != 0 }

func (e Effects) names() (names []string) {
	for bit, name := range effectNames {
		if e.Has(1 << bit) {
			names = append(names, name)
		}
	}
	return names
}

// String lists the effects' names.
func (e Effects) String() string { return strings.Join(e.names(), ", ") }

// MarshalYAML implements yaml.Marshaler.
func (e Effects) MarshalYAML() (any, error) { return e.names(), nil }

// UnmarshalYAML implements yaml.Unmarshaler.
func (e *Effects) UnmarshalYAML(n *yaml.Node) error {
	var names []string
	if n.Decode(&names) != nil || len(names) == 0 {
		return errors.New("must be a list of one or more of: " + allEffects.String())
	}
	*e = 0
	for _, name := range names {
		bit := slices.Index(effectNames, name)
		if bit < 0 {
			return fmt.Errorf("%.40q is not one of: %v", name, allEffects)
		}
		*e |= 1 << bit
	}
	return nil
}

// WorldOrDefault returns the simulated world.
func (s Simulation) WorldOrDefault() World { return cmp.Or(s.World, IdealWorld) }

// ActiveEffects returns the effects that are simulated: none in the ideal world.
func (s Simulation) ActiveEffects() Effects {
	if s.World != FieldWorld {
		return 0
	}
	return cmp.Or(s.Effects, allEffects)
}
