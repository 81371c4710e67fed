package sim

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/grid"
)

// voltageMeters are the meters of a feeder on which only some buses measure their voltage. They report in a
// message of their own, after the one with the power.
type voltageMeters struct {
	buses []int
	addresses
}

// placeVoltageMeters draws the buses at random, and meters all their phases. Any share above 0 gets at least one meter.
func placeVoltageMeters(c config.FeederSimulation, m grid.Model, rng *rand.Rand) voltageMeters {
	share := c.VoltageMeterShare()
	if share == 0 || share == 1 {
		return voltageMeters{}
	}
	all := everyBus(m)
	names := slices.Compact(slices.Clone(all.names)) // the phases of a bus are listed together
	count := max(int(math.Round(share*float64(len(names)))), 1)
	chosen := map[string]bool{}
	for _, i := range rng.Perm(len(names))[:count] {
		chosen[names[i]] = true
	}
	var v voltageMeters
	for bus, name := range all.names {
		if chosen[name] {
			v.buses = append(v.buses, bus)
			v.add(name, all.phases.At(bus))
		}
	}
	return v
}

// pick returns the metered buses' values.
func (v voltageMeters) pick(byBus []float64) []float64 {
	values := make([]float64, len(v.buses))
	for i, bus := range v.buses {
		values[i] = byBus[bus]
	}
	return values
}
