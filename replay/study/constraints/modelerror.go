package constraints

import (
	"context"
	"math/rand/v2"
	"path/filepath"
	"slices"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/radial"
	"github.com/gridloop/gridloop/internal/random"
	"github.com/gridloop/gridloop/replay/experiment"
)

// modelErrorSeeds is how many trials a case has. Each draws its own meters and its own wrong lines.
const modelErrorSeeds = 10

// An impedanceError returns a line's believed impedance over its true one.
type impedanceError func(*rand.Rand) float64

func exact(*rand.Rand) float64         { return 1 }
func low(*rand.Rand) float64           { return 0.8 }
func scattered(rng *rand.Rand) float64 { return 0.7 + 0.6*rng.Float64() }

type modelErrorCase struct {
	name           string
	impedanceError impedanceError
	voltageMeters  float64
	noisePU        float64
	stated         *float64 // the feeder's model_error, or nil for the default
}

var modelErrorCases = []modelErrorCase{
	{"exact", exact, 0, 0, new(0.0)},
	{"exact/stated", exact, 0, 0, nil},
	{"low/trusted", low, 0, 0, new(0.0)},
	{"low/stated", low, 0, 0, nil},
	{"low/learned", low, 0.1, 0, nil},
	{"scattered/trusted", scattered, 0, 0, new(0.0)},
	{"scattered/stated", scattered, 0, 0, nil},
	{"scattered/learned", scattered, 0.1, 0, nil},
	{"scattered/noisy", scattered, 0.1, 0.002, nil},
}

// modelErrorOutcome is the result of one trial.
type modelErrorOutcome struct{ safety, score float64 }

// RunModelError repeats the chance-constrained case of [Run] with a utility whose impedances are wrong.
func RunModelError(ctx context.Context, in experiment.Inputs) (experiment.Table, error) {
	s, err := newConstraintStudy(in)
	if err != nil {
		return experiment.Table{}, &experiment.InputError{Cause: err.Error()}
	}
	if err := s.findCapacity(ctx); err != nil {
		return experiment.Table{}, err
	}
	seeds := in.AtMost(modelErrorSeeds)
	results, err := experiment.Trials(ctx, in, modelErrorCases, seeds, s.runWithModelError)
	if err != nil {
		return experiment.Table{}, err
	}
	var t experiment.Table
	for i, c := range modelErrorCases {
		var safeties, losses []float64
		for trial, j := range results[i] {
			safeties, losses = append(safeties, j.safety), append(losses, results[0][trial].score-j.score)
		}
		t.Add(c.name, "safety", experiment.Mean(results[i], func(j modelErrorOutcome) float64 { return j.safety }))
		t.Add(c.name, "least_safety", slices.Min(safeties))
		t.Add(c.name, "score", experiment.Mean(results[i], func(j modelErrorOutcome) float64 { return j.score }))
		t.Add(c.name, "most_score_lost", slices.Max(losses))
	}
	t.Notef("Mean and worst of %d seeds on %s, set up as the study of constraints with ε = 0.05, offering ±%.0f%% of baseline.",
		seeds, filepath.Base(string(in.Feeder)), 100*s.capacity)
	t.Notef("The utility's impedances are exact, 20%% low, or scattered: each line's off by up to 30%%. It trusts them, takes the default " +
		"model_error as stated, or learns from voltage meters at a tenth of the buses. Noisy meters have an error of 0.002 p.u.")
	return t, nil
}

func (s *constraintStudy) runWithModelError(ctx context.Context, c modelErrorCase, trial int) (modelErrorOutcome, error) {
	own := *s
	own.feeder.ModelError = new(config.Feeder{ModelError: c.stated}.ModelErrorOrDefault())
	simulated := &own.feeder.Simulation
	simulated.File, simulated.MeterVoltage, simulated.VoltageMeters, simulated.MeterNoisePU = s.feeder.File, true, &c.voltageMeters, c.noisePU
	scenario, err := own.scenario(constraintCase{coordination: config.Constraints, epsilon: 0.05}, trial)
	if err != nil {
		return modelErrorOutcome{}, &experiment.InputError{Cause: err.Error()}
	}
	rng := random.New(scenario.Config.Seed, "believed impedances")
	believed, ok := radial.WithImpedances(scenario.Networks[s.feeder.ID], func() float64 { return c.impedanceError(rng) })
	if !ok {
		return modelErrorOutcome{}, &experiment.InputError{Cause: string(s.feeder.File) + ": the study needs a balanced feeder"}
	}
	scenario.Networks, scenario.SkipTwin = map[string]grid.Model{s.feeder.ID: believed}, true
	summary, err := scenario.Summarise(ctx)
	if err != nil {
		return modelErrorOutcome{}, err
	}
	return modelErrorOutcome{safety: summary.Safety, score: summary.Score}, nil
}
