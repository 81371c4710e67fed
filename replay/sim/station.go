package sim

import (
	"slices"

	"github.com/gridloop/gridloop/config"
)

// station is a weather station, which may be warmer than the world's weather.
type station struct {
	name    string
	warmerC float64
}

// StationOffsetC returns how much warmer a weather station is than the world's weather. Unless the
// configuration states the weather, each station gets the default temperature that suits its own fleets. That
// lets heaters be simulated beside air conditioners.
func StationOffsetC(c config.Config, name string) float64 {
	if c.Simulation.Weather.File != "" {
		return 0
	}
	local := c
	local.Fleets = slices.DeleteFunc(slices.Clone(c.Fleets), func(f config.Fleet) bool { return f.Station != name })
	return local.OutdoorC() - c.OutdoorC()
}
