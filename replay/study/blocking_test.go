package study_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/study"
)

func realSignal(t *testing.T, name, day string) replay.Signal {
	t.Helper()
	s, err := replay.LoadSignal(config.Signal{File: config.Path(testenv.Data(t, "regulation/"+name)), Day: day}, 1)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestBlocking(t *testing.T) {
	table, err := study.Blocking(t.Context(), study.Inputs{Signal: realSignal(t, "regd_2020-07-22.csv", ""), Seed: 1})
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

func TestTrialsCapAStudy(t *testing.T) {
	table, err := study.EstimationNoise(t.Context(), study.Inputs{Seed: 1, Trials: 2, Progress: func(_, total int) {
		if total != 2*24 {
			t.Errorf("%d trials for 24 cases", total)
		}
	}})
	if err != nil || !strings.Contains(table.Notes[0], "median of 2 runs") {
		t.Errorf("error %v, notes %q", err, table.Notes)
	}
}
