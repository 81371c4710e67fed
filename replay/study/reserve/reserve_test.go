package reserve_test

import (
	"math"
	"testing"

	"github.com/gridloop/gridloop/replay/experiment"
	"github.com/gridloop/gridloop/replay/study/reserve"
)

func TestReserve(t *testing.T) {
	table, err := reserve.Run(t.Context(), experiment.Inputs{Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	for name, paperKW := range map[string]float64{"agg01": 23.3, "agg02": 32.3, "agg05": 45.9} {
		if kw := table.Value(name, "rmse_kw"); !(kw > 0 && kw <= paperKW) {
			t.Errorf("%s: RMSE %.1f kW, want at most %g", name, kw, paperKW)
		}
	}
	for name, paperKW := range map[string]float64{
		"under/acc01": 12.8, "under/acc05": 23.1, "under/acc10": 42.3, "over/acc01": 12.4, "over/acc05": 18.5, "over/acc10": 35.7,
	} {
		if kw := table.Value(name, "rmse_kw"); !(kw > 0 && kw <= paperKW) {
			t.Errorf("%s: RMSE %.1f kW, want at most %g", name, kw, paperKW)
		}
		rotating, conventional := table.Value(name, "switches_per_device"), table.Value(name+"/conventional", "switches_per_device")
		if !(math.Abs(rotating-1) < 0.05 && math.Abs(conventional-2) < 0.1) {
			t.Errorf("%s: %.2f switches per device and %.2f conventionally, want about 1 and 2", name, rotating, conventional)
		}
		if devices := table.Value(name+"/conventional", "switches") / conventional; !(math.Abs(devices-95) < 8) {
			t.Errorf("%s: %.0f devices respond, want about 95", name, devices)
		}
	}
}
