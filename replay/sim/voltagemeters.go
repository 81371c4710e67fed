package sim

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/grid"
)

// voltageMeters are those of a feeder that has them at only some of its buses. They report in a batch
// of their own, after the power.
type voltageMeters struct {
	buses []int
	names []string
}

// placeVoltageMeters draws the buses at random. Any share above 0 gets at least one meter.
func placeVoltageMeters(c config.FeederSimulation, m grid.Model, rng *rand.Rand) voltageMeters {
	share := c.VoltageMeterShare()
	if share == 0 || share == 1 {
		return voltageMeters{}
	}
	names := m.Buses()
	count := max(int(math.Round(share*float64(len(names)))), 1)
	v := voltageMeters{buses: rng.Perm(len(names))[:count]}
	slices.Sort(v.buses)
	for _, bus := range v.buses {
		v.names = append(v.names, names[bus])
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
