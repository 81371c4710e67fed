package constraints

import (
	"slices"
	"testing"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/experiment"
)

func TestFewVoltageMetersMakeUpForWrongImpedances(t *testing.T) {
	sig := must.Get(replay.LoadSignal(config.Signal{File: config.Path(testenv.Data(t, "regulation/regd_2020-07-22.csv"))}, 1))(t)
	s := must.Get(newConstraintStudy(experiment.Inputs{Signal: sig, Seed: 1, Feeder: config.Path(testenv.Data(t, "feeders/case_ieee123.m"))}))(t)
	s.capacity = 0.5
	run := func(name string, trial int) modelErrorOutcome {
		i := slices.IndexFunc(modelErrorCases, func(c modelErrorCase) bool { return c.name == name })
		return must.Get(s.runWithModelError(t.Context(), modelErrorCases[i], trial))(t)
	}
	if got := run("low/trusted", 0); got.safety > 0.9 {
		t.Errorf("a wrong model that is trusted is safe %.3f of the time, so there is nothing to show", got.safety)
	}
	const trials = 3
	scores := map[string]float64{}
	for _, name := range []string{"exact", "low/learned", "scattered/learned"} {
		for trial := range trials {
			got := run(name, trial)
			scores[name] += got.score / trials
			if got.safety < 0.97 {
				t.Errorf("%s, trial %d: safe %.3f of the time", name, trial, got.safety)
			}
		}
		if scores[name] < scores["exact"]-0.03 {
			t.Errorf("%s: the mean score is %.3f, and with an exact model %.3f", name, scores[name], scores["exact"])
		}
	}
}
