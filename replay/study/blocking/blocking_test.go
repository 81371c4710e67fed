package blocking_test

import (
	"fmt"
	"testing"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/experiment"
	"github.com/gridloop/gridloop/replay/study/blocking"
)

func TestBlocking(t *testing.T) {
	sig, err := replay.LoadSignal(config.Signal{File: config.Path(testenv.Data(t, "regulation/regd_2020-07-22.csv"))}, 1)
	if err != nil {
		t.Fatal(err)
	}
	table, err := blocking.Run(t.Context(), experiment.Inputs{Signal: sig, Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	for _, feedback := range []string{"full", "moderate", "minimal"} {
		for percent := 0; percent <= 60; percent += 20 {
			cell := fmt.Sprintf("/%s/%d", feedback, percent)
			kalman, benchmark := table.Value("kalman"+cell, "rmse_pct"), table.Value("benchmark"+cell, "rmse_pct")
			most := benchmark + 0.03
			if percent == 0 {
				most = min(most, 0.75)
			}
			if cell == "/minimal/60" {
				most = 0.9 * benchmark
			}
			if !(kalman <= most) {
				t.Errorf("%s: Kalman %.3f, benchmark %.3f; want at most %.3f", cell, kalman, benchmark, most)
			}
		}
	}
}
