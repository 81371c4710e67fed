package main

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/replay/sizing"
)

func TestSizeFindsTheReserve(t *testing.T) {
	t.Chdir(t.TempDir())
	const fleet = `fleets:
  - id: hp
    count: 200
    heating: true
    warm_up: 20m
    reserve: {}
    substations: {count: 1}
    simulation: {dead_band_c: [2, 2], electric_kw: [6, 8], cop: [3, 3], capacitance_kwh_per_c: [8, 12]}
`
	write(t, "calm.yaml", fleet)
	write(t, "island.yaml", fleet+"frequency: {simulation: {events: [{at: 1m, loss_mw: 2}]}}")
	var result struct{ Reserve []sizing.Reserve }
	if err := json.Unmarshal([]byte(succeed(t, "size", "--config", "island.yaml", "--json")), &result); err != nil {
		t.Fatal(err)
	}
	// The fleet draws about 500 kW, and can shed no more than that.
	if r := result.Reserve[0]; r.KW < 50 || r.KW > 500 || r.Covered < 0.9 || r.DeliveredFraction < 0.95 {
		t.Errorf("got %+v", r)
	}
	if status, _, stderr := gridloop(t, "size", "--config", "calm.yaml"); status != exitUsage || !strings.Contains(stderr, "--frequency") {
		t.Errorf("with no frequency: status %d: %s", status, stderr)
	}
}
