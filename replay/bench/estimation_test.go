package bench

import (
	"testing"

	"github.com/gridloop/gridloop/internal/estimation/individual/testbed"
)

// More substations than a stream takes consumers.
func TestEveryTimedStepEstimatesAndCommands(t *testing.T) {
	if _, err := timeFleet(t.Context(), 1, 1100*testbed.PerStation); err != nil {
		t.Error(err)
	}
}
