package main

import (
	"gonum.org/v1/gonum/floats"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/pipelines"
)

// airConditionerKW is about the mean power of one of the default fleet's devices.
const airConditionerKW = 2.1

// shrinkDefaultFleet makes the default fleet take half the load of a three-phase feeder that it would
// outweigh, such as a low-voltage one. A fault in the feeder's file is left for its next reader to report.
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
