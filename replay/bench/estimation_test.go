package bench

import "testing"

// More substations than a stream takes consumers.
func TestEveryTimedStepEstimatesAndCommands(t *testing.T) {
	if _, err := timeFleet(t.Context(), 1, 1100*devicesPerSubstation); err != nil {
		t.Error(err)
	}
}
