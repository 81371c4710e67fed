package main

import (
	"gonum.org/v1/gonum/floats"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/pipelines"
)

// airConditionerKW is about the mean power of one of the default fleet's devices.
const airConditionerKW = 2.1

// shrinkDefaultFleet fits the default fleet to a small three-phase feeder, such as a low-voltage one. If the
// fleet would draw more than the feeder's nominal load, it is cut to half of that load. A fault in the
// feeder's file is ignored here, and reported when the scenario is loaded.
func shrinkDefaultFleet(c *config.Config) {
	if len(c.Fleets) != 1 || len(c.Feeders) != 1 {
		return
	}
	networks, err := pipelines.LoadNetworks(*c)
	if err != nil {
		return
	}
	network, fleet := networks[c.Feeders[0].ID], &c.Fleets[0]
	fitting := int(floats.Sum(network.Nominal().PKW) / airConditionerKW)
	hasPhases := grid.HasPhases(network)
	if hasPhases && fitting > 0 && fitting < fleet.Count {
		fleet.Count = max(fitting/2, 1)
	}
}
