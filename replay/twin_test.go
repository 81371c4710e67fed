package replay_test

import (
	"context"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/report"
	"github.com/gridloop/gridloop/replay/signal"
	"github.com/gridloop/gridloop/wire"
)

const fewHouses = "fleets: [{id: ac, kind: thermostat, count: 200, warm_up: 10m}]"

// filtered is a Pipeline that hears, and passes on, only what keep allows.
type filtered struct {
	replay.Pipeline
	keep func(wire.Message) bool
}

func (p filtered) Exchange(ctx context.Context, in ...wire.Message) ([]wire.Message, error) {
	drop := func(m wire.Message) bool { return !p.keep(m) }
	out, err := p.Pipeline.Exchange(ctx, slices.DeleteFunc(slices.Clone(in), drop)...)
	return slices.DeleteFunc(out, drop), err
}

func summariseFiltered(t *testing.T, s *replay.Scenario, keep func(wire.Message) bool) report.Summary {
	t.Helper()
	w := must.Get(report.NewWriter("", s.Meta()))(t)
	return must.Get(s.Record(t.Context(), filtered{s.Direct(), keep}, w, w))(t)
}

func TestTheTwinIsTheSameFleetWithoutCommands(t *testing.T) {
	for _, world := range []string{"ideal", "field"} {
		t.Run(world, func(t *testing.T) {
			compareWithTwin(t, scenario(t, fewHouses+"\nsimulation: {world: "+world+"}", signalOf(30*time.Minute, wave)))
		})
	}
}

func compareWithTwin(t *testing.T, s *replay.Scenario) {
	var all steps
	noCommands := filtered{s.Direct(), func(m wire.Message) bool {
		_, isCommand := m.(wire.Command)
		return !isCommand
	}}
	must.Get(s.Record(t.Context(), noCommands, &all, must.Get(report.NewWriter("", s.Meta()))(t)))(t)

	const reach = 225 // steps in 7.5 minutes
	for i := reach; i < len(all)-reach; i++ {
		var meanKW float64
		for _, step := range all[i-reach : i+reach+1] {
			meanKW += step.TruePowerKW / (2*reach + 1)
		}
		f := all[i].Fleets[0]
		if math.Abs(f.Alone.MeanKW-meanKW) > 1e-6 || f.Alone.Switches != f.ThermostatSwitches {
			t.Fatalf("step %d: the twin has %+v, and the fleet %v kW and %d switches", i, *f.Alone, meanKW, f.ThermostatSwitches)
		}
	}
}

func TestTheTrueScoreDiffersOnlyByTheMeter(t *testing.T) {
	s := scenario(t, fewHouses, signalOf(30*time.Minute, wave))
	exact := must.Get(s.Summarise(t.Context()))(t)
	if math.Abs(*exact.TrueScore-exact.Score) > 1e-4 || exact.PrecisionScore == nil || exact.OfferedShare != 1 {
		t.Errorf("with an exact meter, the true score is %v in %+v", *exact.TrueScore, exact)
	}
	if alone := exact.LeftAlone; *alone.Score >= exact.Score || alone.SwitchingRatio <= 1 {
		t.Errorf("left alone: score %v in %+v", *alone.Score, alone)
	}

	s.Config.Fleets[0].Simulation.MeterNoiseKW, s.SkipTwin = 20, true
	noisy := must.Get(s.Summarise(t.Context()))(t)
	if math.Abs(*noisy.TrueScore-noisy.Score) < 0.01 || noisy.LeftAlone != nil {
		t.Errorf("with a noisy meter and no twin, the true score is %v in %+v", *noisy.TrueScore, noisy)
	}
}

func TestLostReadingsLowerTheScoreAndAGapInTheFileDoesNot(t *testing.T) {
	dark := func(at time.Time) bool {
		return at.After(noon.Add(15*time.Minute)) && at.Before(noon.Add(45*time.Minute))
	}
	whole := signalOf(time.Hour, wave)
	for name, yaml := range map[string]string{"fleet": fewHouses, "portfolio": fewHouses + "\nportfolio: {id: all}"} {
		got := summariseFiltered(t, scenario(t, yaml, whole), func(m wire.Message) bool {
			_, isReading := m.(wire.FleetPower)
			return !isReading || !dark(m.When())
		})
		if got.Score > 0.6 || got.WorstHour.Samples != 360 {
			t.Errorf("%s without readings: score %.3f, worst hour %+v", name, got.Score, got.WorstHour)
		}
	}

	gapped := whole
	gapped.Samples = func(yield func(signal.Sample, error) bool) {
		for sample, err := range whole.Samples {
			if !dark(sample.Time) && !yield(sample, err) {
				return
			}
		}
	}
	got := must.Get(scenario(t, fewHouses, gapped).Summarise(t.Context()))(t)
	if got.Score < 0.85 || got.WorstHour.Samples > 182 {
		t.Errorf("with a gap in the file: score %.3f, worst hour %+v", got.Score, got.WorstHour)
	}
}
