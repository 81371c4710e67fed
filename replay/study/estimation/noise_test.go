package estimation

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/internal/estimation/individual"
	"github.com/gridloop/gridloop/internal/estimation/individual/testbed"
	"github.com/gridloop/gridloop/replay/experiment"
)

func TestPredictionIsExactWithoutProcessNoise(t *testing.T) {
	run := noiseCell{reversal: 0.5, meterShare: 0.1}.simulate(rand.New(rand.NewPCG(1, 0)))
	if got := run.errors(individual.NewPredictor(run.heaters)); slices.Max(got[:]) > 1e-9 {
		t.Errorf("errors %v", got)
	}
}

func TestErrorsCancelOnlyWithinACluster(t *testing.T) {
	run := openLoop{heaters: slices.Repeat([]individual.Device{{RatedKW: 7, LowC: 0, HighC: 1}}, testbed.PerStation)}
	for other, want := range map[int]stateErrors{1: {}, testbed.PerStation - 1: {0.5, 2, 0}} {
		truth, beliefs := make([]individual.State, testbed.PerStation), make([]individual.Belief, testbed.PerStation)
		truth[0] = individual.State{TempC: 1, On: true}
		beliefs[other] = run.heaters[other].Certain(truth[0])
		if got := run.compare(truth, beliefs); !slices.EqualFunc(got[:], want[:], func(a, b float64) bool { return math.Abs(a-b) < 1e-9 }) {
			t.Errorf("device 0 taken for %d: errors %v, want %v", other, got, want)
		}
	}
}

func TestEstimatorsBeatPredictionOnGoodReadings(t *testing.T) {
	cells := slices.DeleteFunc(noiseCells(), func(c noiseCell) bool { return c.name != "high/high/low" })
	table, err := noiseGrid(t.Context(), experiment.Inputs{Seed: 1}, cells, 15)
	if err != nil {
		t.Fatal(err)
	}
	for _, contender := range noiseContenders {
		if got := table.Value(contender.name+"/high/high/low", "power_improvement_pct"); !(got > 10) {
			t.Errorf("%s cuts the power's error by %.1f%%", contender.name, got)
		}
	}
}

func TestTrialsCapAStudy(t *testing.T) {
	table, err := Noise(t.Context(), experiment.Inputs{Seed: 1, Trials: 2, Progress: func(_, total int) {
		if total != 2*24 {
			t.Errorf("%d trials for 24 cases", total)
		}
	}})
	if err != nil || !strings.Contains(table.Notes[0], "median of 2 runs") {
		t.Errorf("error %v, notes %q", err, table.Notes)
	}
}
