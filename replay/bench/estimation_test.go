package bench

import "testing"

func TestEveryTimedStepEstimatesAndCommands(t *testing.T) {
	for _, onNATS := range []bool{false, true} {
		if _, err := timeFleet(t.Context(), 1, 3*devicesPerSubstation, onNATS); err != nil {
			t.Errorf("on NATS %v: %v", onNATS, err)
		}
	}
}
