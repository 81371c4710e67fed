package bench

import (
	"testing"

	"github.com/gridloop/gridloop/internal/estimation/individual/testbed"
)

func TestEveryTimedStepEstimatesAndCommands(t *testing.T) {
	for name, fleet := range map[string]struct{ substations, devicesEach int }{
		"substations of the benchmark's size":            {10, testbed.PerStation},
		"more substations than a stream takes consumers": {1100, 2},
	} {
		_, err := timeFleet(t.Context(), 1, fleet.substations*fleet.devicesEach, fleet.substations)
		if err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}
