package constraints_test

import (
	"testing"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/experiment"
	"github.com/gridloop/gridloop/replay/study/constraints"
)

func TestConstraints(t *testing.T) {
	sig, err := replay.LoadSignal(config.Signal{File: config.Path(testenv.Data(t, "regulation/regd_2020-07-22.csv"))}, 1)
	if err != nil {
		t.Fatal(err)
	}
	table, err := constraints.Run(t.Context(), experiment.Inputs{
		Signal: sig, Seed: 1,
		Feeder: config.Path(testenv.Data(t, "feeders/case_ieee123.m")),
	})
	if err != nil {
		t.Fatal(err)
	}
	tracking := table.Value("tracking", "safety")
	if !(tracking < 0.9) {
		t.Errorf("tracking alone is safe %.3f of the time", tracking)
	}
	for name, least := range map[string]float64{"opf": 1, "chance/0.1": 0.9, "chance/0.05": 0.95, "gate": tracking + 0.03} {
		if got := table.Value(name, "safety"); !(got >= least) {
			t.Errorf("%s is safe %.3f of the time, want %.3f", name, got, least)
		}
	}
	free, loose, tight := table.Value("tracking", "rmse_kw"), table.Value("chance/0.1", "rmse_kw"), table.Value("chance/0.05", "rmse_kw")
	if !(free < loose && loose < tight) {
		t.Errorf("RMSE in kW: tracking %.0f, ε = 0.1 %.0f, ε = 0.05 %.0f; want them rising", free, loose, tight)
	}
}
