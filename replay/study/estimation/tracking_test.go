package estimation

import (
	"slices"
	"testing"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/experiment"
)

func TestEstimatorsBeatPrediction(t *testing.T) {
	sig, err := replay.LoadSignal(config.Signal{File: config.Path(testenv.Data(t, "regulation/regd_2016-03-01_to_03.csv"))}, 1)
	if err != nil {
		t.Fatal(err)
	}
	plain := slices.DeleteFunc(estimationCases(), func(c estimationCase) bool { return c.measured || c.highPass || c.variation != "" })
	table, err := runCases(t.Context(), experiment.Inputs{Signal: sig, Seed: 1}, plain)
	if err != nil {
		t.Fatal(err)
	}
	for _, n := range []string{"/2", "/20"} {
		rmse := func(estimator string) float64 { return table.Value(estimator+n, "rmse_kw") }
		t.Logf("%s: reference %.2f, prediction %.2f, mhe %.2f, filter %.2f", n, rmse("reference"), rmse("prediction"), rmse("mhe"), rmse("filter"))
		if !(rmse("reference") < 3 && rmse("mhe") <= 0.91*rmse("prediction") && rmse("filter") <= 0.65*rmse("prediction")) {
			t.Fail()
		}
	}
}

func TestAWrongInventoryAndALagCostLittle(t *testing.T) {
	sig, err := replay.LoadSignal(config.Signal{}, 1)
	if err != nil {
		t.Fatal(err)
	}
	cases := slices.DeleteFunc(estimationCases(), func(c estimationCase) bool { return c.name() != "filter/20/mismatched" })
	table, err := runCases(t.Context(), experiment.Inputs{Signal: sig, Seed: 1, Trials: 1}, cases)
	if err != nil {
		t.Fatal(err)
	}
	// Rooms that are taken as listed, with no lag, cost about 48 kW, and exact ones 19 kW.
	if got := table.Value("filter/20/mismatched", "rmse_kw"); !(got < 27) {
		t.Errorf("the RMSE is %.1f kW", got)
	}
}
