package bench

import (
	"testing"
	"time"
)

func TestWhatMakesAGatewayStepMissed(t *testing.T) {
	if (gatewayStep{length: 2 * time.Second, vehicles: 10, commanded: true}).missed(10) {
		t.Error("a good step is missed")
	}
	for fault, step := range map[string]gatewayStep{
		"late":            {length: 4 * time.Second, vehicles: 10, commanded: true},
		"a vehicle short": {length: 2 * time.Second, vehicles: 9, commanded: true},
		"not commanded":   {length: 2 * time.Second, vehicles: 10},
	} {
		if !step.missed(10) {
			t.Errorf("a step that is %s is not missed", fault)
		}
	}
}
