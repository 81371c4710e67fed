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

// StationOffsetC lets heaters be simulated beside air conditioners. Unless the configuration
// states the weather, a station has the default of its own fleets.
func StationOffsetC(c config.Config, name string) float64 {
	if c.Simulation.Weather.File != "" {
		return 0
	}
	local := c
	local.Fleets = slices.DeleteFunc(slices.Clone(c.Fleets), func(f config.Fleet) bool { return f.Station != name })
	return local.OutdoorC() - c.OutdoorC()
}
