// Package estimation repeats sections VI and VII of Vrettos, Mathieu and Andersson: how well the
// states of single devices are estimated, and what that gives in tracking.
//
// This package serves the gridloop command, and is not meant for other programs.
package estimation

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/estimation/individual/testbed"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/experiment"
)

// The set-up of section VII of Vrettos, Mathieu and Andersson.
const (
	estimationSeeds = 10
	unfilteredBand  = 0.5 // α
	highPassBand    = 3
	highPassHz      = 1.0 / 30
	// reference is the case with perfect information.
	reference config.Method = "reference"
)

// estimationCase is a cell of the paper's Table II, or a variation on one.
type estimationCase struct {
	estimator   config.Method
	substations int
	measured    bool // method B
	highPass    bool
	// variation names what change does to the paper's set-up.
	variation string
	change    func(*config.Fleet)
}

func (e estimationCase) name() string {
	name := fmt.Sprintf("%s/%d", e.estimator, e.substations)
	if e.measured {
		name += "/b"
	}
	if e.highPass {
		name += "/highpass"
	}
	if e.variation != "" {
		name += "/" + e.variation
	}
	return name
}

// The paper's Tables II and III. The second has only each signal's better method.
var (
	publishedRMSE = map[string]float64{
		"reference/2": 2.13, "prediction/2": 11.84, "mhe/2": 10.26, "prediction/2/b": 16.40, "mhe/2/b": 14.56,
		"reference/20": 2.21, "prediction/20": 31.66, "mhe/20": 28.55, "prediction/20/b": 36.67, "mhe/20/b": 35.09,
		"reference/2/highpass": 2.18, "prediction/2/highpass": 23.29, "mhe/2/highpass": 18.13,
		"prediction/2/b/highpass": 18.26, "mhe/2/b/highpass": 15.67,
		"reference/20/highpass": 2.29, "prediction/20/highpass": 75.75, "mhe/20/highpass": 55.18,
		"prediction/20/b/highpass": 44.08, "mhe/20/b/highpass": 40.18,
	}
	publishedSwitches = map[string]float64{
		"reference/2": 3.82, "prediction/2": 3.93, "mhe/2": 4.63, "reference/20": 2.56, "prediction/20": 2.57, "mhe/20": 2.63,
		"reference/2/highpass": 10.40, "prediction/2/b/highpass": 23.23, "mhe/2/b/highpass": 17.68,
		"reference/20/highpass": 9.57, "prediction/20/b/highpass": 10.69, "mhe/20/b/highpass": 9.43,
	}
)

func estimationCases() []estimationCase {
	var cases []estimationCase
	for _, highPass := range []bool{false, true} {
		for _, measured := range []bool{false, true} {
			for _, n := range []int{2, 20} {
				for _, estimator := range []config.Method{reference, config.Prediction, config.Horizon, config.Filter} {
					if estimator != reference || !measured {
						cases = append(cases, estimationCase{estimator: estimator, substations: n, measured: measured, highPass: highPass})
					}
				}
			}
		}
	}
	fitted := func(f *config.Fleet) { f.Substations.Simulation.Enrolled, f.WarmUp = false, 3*time.Hour }
	mismatched := func(f *config.Fleet) {
		f.Substations.Simulation.InventoryError, f.Simulation.HeatLag = 0.2, 3*time.Minute
	}
	unforecast := func(f *config.Fleet) {
		f.Substations.Simulation.Forecast, f.Substations.Simulation.Wander = false, 0.05
	}
	for _, estimator := range []config.Method{config.Prediction, config.Filter} {
		cases = append(cases,
			estimationCase{estimator: estimator, substations: 20, variation: "fitted", change: fitted},
			estimationCase{estimator: estimator, substations: 20, variation: "mismatched", change: mismatched})
	}
	return append(cases, estimationCase{estimator: config.Filter, substations: 20, variation: "unforecast", change: unforecast})
}

// config is the paper's space heaters, without lockout, at 5 °C.
func (e estimationCase) config(seed uint64) config.Config {
	f := config.NewFleet("heaters", e.substations*testbed.PerStation)
	f.Heating, f.CapacityFraction, f.Controller.Method, f.WarmUp = true, unfilteredBand, config.Priority, 30*time.Minute
	d := &f.Simulation
	d.ElectricKW, d.COP = config.Range{Min: 5, Max: 9}, config.Range{Min: 2, Max: 3}
	d.CapacitanceKWhPerC, d.ResistanceCPerKW = config.Range{Min: 5, Max: 9}, config.Range{Min: 1.5, Max: 2.5}
	d.Lockout, d.NoiseC = 0, testbed.NoiseC/math.Sqrt(testbed.Step.Hours())

	s := config.NewSubstations(e.substations)
	s.Estimator, s.Lockout, s.NoiseC, s.Simulation.Forecast, s.Simulation.Wander = e.estimator, 0, d.NoiseC, true, 0
	f.Substations = s
	if e.estimator == reference {
		s.Estimator, s.Simulation.PacketEvery = config.Prediction, testbed.Step
	}
	if e.measured {
		f.Controller.Power = config.Measured
	}
	if e.highPass {
		f.CapacityFraction = 1 // the signal carries α
	}
	if e.change != nil {
		e.change(&f)
	}
	c := config.Default()
	c.Seed, c.Step, c.Fleets = seed, testbed.Step, []config.Fleet{f}
	return c
}

// Tracking runs each case for an hour with each seed. Every seed has another hour of the
// signal, while there are any, and the same fleet and noise in every case.
func Tracking(ctx context.Context, in experiment.Inputs) (experiment.Table, error) {
	return runCases(ctx, in, estimationCases())
}

func runCases(ctx context.Context, in experiment.Inputs, cases []estimationCase) (experiment.Table, error) {
	seeds := in.AtMost(estimationSeeds)
	hours, err := experiment.Windows(in.Signal, time.Hour, seeds)
	if err != nil {
		return experiment.Table{}, err
	}
	type tracking struct{ rmseKW, switches float64 }
	outcomes, err := experiment.Trials(ctx, in, cases, seeds, func(ctx context.Context, c estimationCase, trial int) (tracking, error) {
		sig := hours[trial%len(hours)]
		if c.highPass {
			sig = highPassed(sig)
		}
		s, err := replay.NewScenario(experiment.AsPublished(c.config(experiment.Seed(in.Seed, trial))), sig)
		if err != nil {
			return tracking{}, err
		}
		s.SkipTwin = true
		summary, err := s.Summarise(ctx)
		return tracking{summary.RMSEKW, summary.SwitchesPerDeviceHour}, err
	})
	if err != nil {
		return experiment.Table{}, err
	}
	var t experiment.Table
	for i, c := range cases {
		t.AddPublished(c.name(), "rmse_kw", experiment.Mean(outcomes[i], func(o tracking) float64 { return o.rmseKW }), publishedRMSE[c.name()])
		t.AddPublished(c.name(), "switches", experiment.Mean(outcomes[i], func(o tracking) float64 { return o.switches }), publishedSwitches[c.name()])
	}
	t.Notef("Mean of %d one-hour trials on %s, with 20 heaters to a substation. The paper used the Swiss signal of 2009.", seeds, in.Signal.Name)
	t.Notef("/b is method B. /fitted has no inventory; /mismatched has one that is off by up to 20%%, and heat that lags by 3 minutes; /unforecast has a wandering load and no forecast.")
	return t, nil
}

// highPassed returns α times the signal's part above highPassHz, by a first-order filter.
func highPassed(s replay.Signal) replay.Signal {
	keep := 1 / (1 + 2*math.Pi*highPassHz*s.Spacing.Seconds())
	var values []float64
	var last, high float64
	for sample, err := range s.Samples {
		if err != nil {
			break // a window is in memory, and has none
		}
		if len(values) > 0 {
			high = keep * (high + sample.Value - last)
		}
		last, values = sample.Value, append(values, min(max(highPassBand*high, -1), 1))
	}
	return replay.Recorded(s.Name, s.Start, s.Spacing, values)
}
