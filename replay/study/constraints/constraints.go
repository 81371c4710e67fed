// Package constraints repeats Table I of Jang, Ozay and Mathieu: safety against tracking on a feeder.
//
// The paper gives no voltage for the source. At 1 p.u. its 56-bus feeder is under 0.95 p.u. at the nominal
// load, so the study uses 1.02 by default.
//
// This package serves the gridloop command, and is not meant for other programs.
package constraints

import (
	"cmp"
	"context"
	"math"
	"path/filepath"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/experiment"
	"github.com/gridloop/gridloop/replay/report"
)

// The set-up of the paper's section V. Loads are shares of the nominal load.
const (
	constraintStep   = time.Minute
	constraintLength = 2 * time.Hour
	constraintHour   = 13 // of the signal's day
	constraintSeeds  = 5
	worstLoad        = 0.7
	// thermostatKW is the mean power of one of the paper's air conditioners at 30 °C.
	thermostatKW = 1.7
	// The paper gives neither the number of batteries nor the signal's scale. The
	// scale grows from firstCapacity, as a share of the baseline, until tracking alone
	// is safe less often than unsafeBelow.
	thermostatsPerBattery = 4
	firstCapacity         = 0.4
	capacityIncrement     = 0.1
	unsafeBelow           = 0.85
)

// constraintCase is a column of the paper's Table I, or the gate.
type constraintCase struct {
	name         string
	coordination config.Coordination
	epsilon      float64
	direct       bool // the OPF benchmark sets every device itself
	paper        outcome
}

var constraintCases = []constraintCase{
	{"tracking", config.Unprotected, 0.05, false, outcome{415.0, 0.816}},
	{"opf", config.Unprotected, 0.05, true, outcome{650.0, 1}},
	{"chance/0.1", config.Constraints, 0.1, false, outcome{569.3, 0.95}},
	{"chance/0.05", config.Constraints, 0.05, false, outcome{585.7, 0.983}},
	{"gate", config.Gate, 0.05, false, outcome{}},
}

// Run runs thermostats and batteries on a feeder whose load peaks in the
// middle of two hours, under each way of keeping it safe.
func Run(ctx context.Context, in experiment.Inputs) (experiment.Table, error) {
	s, err := newConstraintStudy(in)
	if err != nil {
		return experiment.Table{}, &experiment.InputError{Cause: err.Error()}
	}
	if err := s.findCapacity(ctx); err != nil {
		return experiment.Table{}, err
	}
	means, err := s.means(ctx, in, constraintCases)
	if err != nil {
		return experiment.Table{}, err
	}

	var t experiment.Table
	for i, c := range constraintCases {
		t.AddPublished(c.name, "rmse_kw", means[i].rmseKW, c.paper.rmseKW)
		t.AddPublished(c.name, "safety", means[i].safety, c.paper.safety)
	}
	t.Notef("Mean of %d seeds: %d thermostats and %d batteries on %s at %g p.u., offering ±%.0f%% of baseline, on two hours of %s from %s.",
		s.seeds, s.thermostats, s.thermostats/thermostatsPerBattery, filepath.Base(string(in.Feeder)), s.feeder.SourceVoltagePU,
		100*s.capacity, in.Signal.Name, s.smoothed.Start.Format("2006-01-02 15:04Z"))
	t.Notef("The OPF benchmark is a continuous relaxation, rounded down to whole thermostats.")
	scenario, err := s.scenario(constraintCases[0], 0)
	if err == nil {
		t.Notes = append(t.Notes, scenario.Notes...)
	}
	return t, err
}

type constraintStudy struct {
	seed        uint64
	seeds       int // for each case
	feeder      config.Feeder
	thermostats int
	capacity    float64
	// samples holds the signal's values within each step. The controllers get their
	// mean in advance, as in the paper, and are judged on the values themselves.
	samples  [][]float64
	smoothed replay.Signal
}

func newConstraintStudy(in experiment.Inputs) (*constraintStudy, error) {
	f := config.NewFeeder("f1", in.Feeder)
	f.SourceVoltagePU = cmp.Or(in.SourceVoltagePU, 1.02)
	f.ModelError = new(0.0) // the paper's utility knows its network
	f.GateMarginPU = 0      // the load has no memory, so it doesn't drift
	f.Simulation = config.FeederSimulation{
		Load: new(0.5), Std: 0.075, Limits: config.Range{Min: -0.05, Max: worstLoad},
		Shape: []config.LoadPoint{
			{At: 0, Factor: 1}, {At: 54 * time.Minute, Factor: 1.3}, {At: 66 * time.Minute, Factor: 1.3}, {At: 2 * time.Hour, Factor: 1},
		},
	}
	networks, err := pipelines.LoadNetworks(config.Config{Feeders: []config.Feeder{f}})
	if err != nil {
		return nil, err
	}
	s := &constraintStudy{seed: in.Seed, seeds: in.AtMost(constraintSeeds), feeder: f}
	s.thermostats = max(int(0.5*floats.Sum(networks[f.ID].Nominal().PKW)/thermostatKW), 1)

	window, err := experiment.WindowAt(in.Signal, constraintHour*time.Hour, constraintLength)
	if err != nil {
		return nil, err
	}
	s.samples = make([][]float64, constraintLength/constraintStep)
	for sample, err := range window.Samples {
		if err != nil {
			return nil, err
		}
		i := sample.Time.Sub(window.Start) / constraintStep
		s.samples[i] = append(s.samples[i], sample.Value)
	}
	if slices.ContainsFunc(s.samples, func(v []float64) bool { return len(v) == 0 }) {
		return nil, &experiment.InputError{Cause: in.Signal.Name + ": the study needs a sample at least every minute"}
	}
	means := make([]float64, len(s.samples))
	for i, values := range s.samples {
		means[i] = stat.Mean(values, nil)
	}
	s.smoothed = replay.Recorded(window.Name, window.Start, constraintStep, means)
	return s, nil
}

// findCapacity raises the offer until tracking alone is unsafe.
func (s *constraintStudy) findCapacity(ctx context.Context) error {
	for s.capacity = firstCapacity; s.capacity < 1-capacityIncrement/2; s.capacity += capacityIncrement {
		tracking, err := s.means(ctx, experiment.Inputs{}, constraintCases[:1])
		if err != nil {
			return err
		}
		if tracking[0].safety < unsafeBelow {
			break
		}
	}
	s.capacity = min(s.capacity, 1)
	return nil
}

func (s *constraintStudy) scenario(cc constraintCase, trial int) (*replay.Scenario, error) {
	f := config.NewFleet("der", s.thermostats)
	f.Feeder, f.Batteries, f.CapacityFraction = s.feeder.ID, s.thermostats/thermostatsPerBattery, s.capacity
	f.SetpointC, f.Feedback = config.Range{Min: 20, Max: 25}, config.Full
	d := &f.Simulation
	d.DeadBandC, d.ThermalKW, d.COP = config.Range{Min: 1.5, Max: 2}, config.Range{Min: 14, Max: 18}, config.Range{Min: 2.3, Max: 2.7}
	d.Lockout, d.NoiseC = 0, 0

	c := config.Default()
	c.Seed, c.Step, c.Simulation.OutdoorC = experiment.Seed(s.seed, trial), constraintStep, new(30.0)
	c.Fleets, c.Feeders = []config.Fleet{f}, []config.Feeder{s.feeder}
	c.Feeders[0].Coordination, c.Feeders[0].Epsilon = cc.coordination, cc.epsilon
	return replay.NewScenario(experiment.AsPublished(c), s.smoothed)
}

type outcome struct{ rmseKW, safety float64 }

// means returns each case's outcome, averaged over the seeds.
func (s *constraintStudy) means(ctx context.Context, in experiment.Inputs, cases []constraintCase) ([]outcome, error) {
	outcomes, err := experiment.Trials(ctx, in, cases, s.seeds, func(ctx context.Context, c constraintCase, trial int) (outcome, error) {
		scenario, err := s.scenario(c, trial)
		if err != nil {
			return outcome{}, &experiment.InputError{Cause: err.Error()}
		}
		var kept stepList
		err = scenario.Drive(ctx, scenario.Direct(), &kept)
		if err == nil && c.direct {
			err = redoByOPF(scenario, kept.steps)
		}
		return s.judge(kept.steps), err
	})
	means := make([]outcome, len(cases))
	for i, trials := range outcomes {
		means[i].rmseKW = experiment.Mean(trials, func(o outcome) float64 { return o.rmseKW })
		means[i].safety = experiment.Mean(trials, func(o outcome) float64 { return o.safety })
	}
	return means, err
}

func (s *constraintStudy) judge(steps []report.Step) outcome {
	var squares, samples, safe float64
	for i, step := range steps {
		for _, v := range s.samples[i] {
			miss := step.TruePowerKW - (step.BaselineKW - step.CapacityKW*v)
			squares, samples = squares+miss*miss, samples+1
		}
		if step.Feeders[0].Safe {
			safe++
		}
	}
	return outcome{math.Sqrt(squares / samples), safe / float64(len(steps))}
}

// stepList is a replay.Observer that keeps the steps' totals and feeders.
type stepList struct {
	replay.Unobserved
	steps []report.Step
}

func (l *stepList) Add(s report.Step) error {
	s.Fleets = nil
	l.steps = append(l.steps, s)
	return nil
}
