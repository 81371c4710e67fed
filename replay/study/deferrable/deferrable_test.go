package deferrable

import (
	"math"
	"testing"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/experiment"
)

func TestDeferrable(t *testing.T) {
	file := config.Path(testenv.Data(t, "regulation/regd_2016-03-01_to_03.csv"))
	sig, err := replay.LoadSignal(config.Signal{File: file, Day: "2016-03-01"}, 1)
	if err != nil {
		t.Fatal(err)
	}
	table, err := runCases(t.Context(), experiment.Inputs{Signal: sig, Seed: 1}, deferrableCases()[:2])
	if err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string]struct{ j2, rmsePct, score float64 }{
		"rate/1":   {0.0304, 4, 0.90},
		"rate/0.1": {0.1162, math.Inf(1), 0.75},
	} {
		j2, rmse, score := table.Value(name, "j2_theory"), table.Value(name, "rmse_pct"), table.Value(name, "score")
		missed := table.Value(name, "missed_deadlines")
		if ok := math.Abs(j2-want.j2) < 5e-5 && rmse <= want.rmsePct && score >= want.score && missed == 0; !ok {
			t.Errorf("%s: J2 %.4f, RMSE %.2f%%, score %.3f, %g missed; want %+v and none missed", name, j2, rmse, score, missed, want)
		}
	}
}
