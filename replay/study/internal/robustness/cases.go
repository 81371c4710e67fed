package robustness

import (
	"time"

	"github.com/gridloop/gridloop/config"
)

// A setting is a world in which the default controller is tried.
type setting struct {
	name string
	// effects are those of the field world. With none, the world is the ideal one.
	effects config.Effects
	// change, if set, makes the setting's other changes to the default configuration.
	change func(*config.Config, *config.Fleet)
	// idlesAtNight is whether the houses need no cooling for a part of the day.
	idlesAtNight bool
}

// everyEffect stands for the whole field world.
const everyEffect = ^config.Effects(0)

// houseSettings returns the settings for air conditioners.
func houseSettings() []setting {
	alone := func(e config.Effects) setting { return setting{name: e.String(), effects: e} }
	return []setting{
		{name: "ideal"},
		alone(config.EffectMass),
		alone(config.EffectSizes),
		alone(config.EffectSun),
		alone(config.EffectWeather),
		// Performance varies only if the weather does.
		{name: "weather+performance", effects: config.EffectWeather | config.EffectPerformance},
		alone(config.EffectInrush),
		alone(config.EffectSensorLag),
		alone(config.EffectMinTimes),
		alone(config.EffectSchedules),
		alone(config.EffectOffline),
		alone(config.EffectDelay),
		alone(config.EffectLoss),
		alone(config.EffectNoCommandSeq),
		{name: "all", effects: everyEffect},
		{name: "all-200", effects: everyEffect, change: func(_ *config.Config, f *config.Fleet) { f.Count = 200 }},
		{name: "delay-18s", effects: config.EffectNoCommandSeq, change: func(_ *config.Config, f *config.Fleet) {
			f.Simulation.DeviceDelayS = config.Range{Min: 15, Max: 21}
		}},
		{name: "readings-60s", change: func(_ *config.Config, f *config.Fleet) { f.Simulation.MeterPeriod = time.Minute }},
		{name: "cool-night", idlesAtNight: true, change: func(c *config.Config, _ *config.Fleet) {
			c.Simulation.OutdoorC, c.Simulation.SwingC = new(24.0), 7
		}},
	}
}

// The batteries are rated at 500 kW together, and are asked for a steady 100 kW.
const (
	batteries         = 100
	batteryKW         = 5
	batteryCapacityKW = 250
	batteryAskedKW    = 100
)

// batterySettings returns the settings for batteries.
func batterySettings() []setting {
	with := func(name string, change func(*config.FleetSimulation)) setting {
		return setting{name: name, change: func(_ *config.Config, f *config.Fleet) {
			*f = config.NewFleet("batteries", batteries)
			f.Kind, f.RatedKW, f.CapacityKW = config.Battery, batteryKW, batteryCapacityKW
			change(&f.Simulation)
		}}
	}
	return []setting{
		with("battery-cached-meter", func(s *config.FleetSimulation) { s.MeterPeriod, s.MeterCached = 10*time.Second, true }),
		with("battery-slow-inverter", func(s *config.FleetSimulation) { s.ResponseTime = 5 * time.Second }),
	}
}

func (s setting) config(seed uint64) config.Config {
	c := config.Default()
	c.Seed, c.Step = seed, config.DefaultStep
	if s.effects != 0 {
		c.Simulation.World = config.FieldWorld
	}
	if s.effects != everyEffect {
		c.Simulation.Effects = s.effects
	}
	if s.change != nil {
		s.change(&c, &c.Fleets[0])
	}
	return c
}
