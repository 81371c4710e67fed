// Package deferrable repeats section V of Bliman, Paganini and Ferragut: tracking by a garage of
// charging vehicles.
//
// This package serves the gridloop command, and is not meant for other programs.
package deferrable

import (
	"context"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/control/deferral"
	"github.com/gridloop/gridloop/internal/estimation/spectrum"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/experiment"
	"github.com/gridloop/gridloop/replay/report"
)

// The paper's garage, and how it is sampled.
const (
	garageKW      = 6.6
	garageService = 3 * time.Hour
	garageLaxity  = 6 * time.Hour
	garageTheta   = 0.66
	garageSpan    = 12 * time.Hour
	garageSeeds   = 5
)

// deferrableCase is the paper's garage at some arrival rate, or a variation on it.
type deferrableCase struct {
	name      string
	perMinute float64
	vary      func(*config.Fleet) // nil for the paper's own cases
	paper     map[string]float64  // by metric
}

func deferrableCases() []deferrableCase {
	onOff := func(interruptions *int) func(*config.Fleet) {
		return func(f *config.Fleet) {
			f.Charging.Simulation.Chargers, f.Charging.Simulation.Interruptions = config.OnOff, interruptions
		}
	}
	return []deferrableCase{
		{"rate/1", 1, nil, map[string]float64{"j2_theory": 0.0304, "j2_measured": 0.0287, "rmse_pct": 1.5, "score": 0.978}},
		{"rate/0.1", 0.1, nil, map[string]float64{"j2_theory": 0.1162, "j2_measured": 0.083, "rmse_pct": 10, "score": 0.89}},
		{"estimated", 1, func(f *config.Fleet) {
			c := f.Charging
			f.RatedKW, c.ArrivalsPerHour, c.Service, c.Laxity, c.Spectrum = 0, 0, 0, 0, nil
		}, nil},
		{"mixed-ratings", 1, func(f *config.Fleet) {
			f.Charging.Simulation.RatedKW = config.Range{Min: 0.5 * garageKW, Max: 1.5 * garageKW}
		}, nil},
		{"minimum-current", 1, func(f *config.Fleet) { f.Charging.Simulation.MinShare = 6.0 / 32 }, nil},
		{"on-off", 1, onOff(nil), nil},
		{"interruptions/5", 1, onOff(new(5)), nil},
		{"interruptions/2", 1, onOff(new(2)), nil},
		{"interruptions/0", 1, onOff(new(0)), nil},
		{"interruptions/2/small-offer", 1, func(f *config.Fleet) {
			onOff(new(2))(f)
			f.CapacityFraction = 0.1
		}, nil},
	}
}

func (d deferrableCase) config(seed uint64) config.Config {
	f := config.NewFleet("garage", 0)
	f.Kind, f.RatedKW, f.CapacityFraction = config.EV, garageKW, garageTheta
	f.Charging = new(f.ChargingOrDefault())
	g := f.Charging
	g.ArrivalsPerHour, g.Service, g.Laxity, g.Spectrum = 60*d.perMinute, garageService, garageLaxity, config.PublishedSpectrum()
	s := &g.Simulation
	s.ArrivalsPerHour, s.Service, s.Laxity, s.RatedKW = g.ArrivalsPerHour, g.Service, g.Laxity, config.Range{Min: garageKW, Max: garageKW}
	if d.vary != nil {
		d.vary(&f)
	}
	c := config.Default()
	c.Seed, c.Fleets = seed, []config.Fleet{f}
	return c
}

// design is the controller for the garage's true parameters.
func (d deferrableCase) design() (deferral.Controller, error) {
	return deferral.Design(deferral.Problem{
		ArrivalsPerS: d.perMinute / 60, ServiceS: garageService.Seconds(), LaxityS: garageLaxity.Seconds(),
		RatedKW: garageKW, Theta: garageTheta, Weight: config.Fleet{}.ChargingOrDefault().Weight,
		Spectrum: spectrum.Published(),
	})
}

func (d deferrableCase) run(ctx context.Context, sig replay.Signal, seed uint64) (*garage, error) {
	s, err := replay.NewScenario(experiment.AsPublished(d.config(seed)), sig)
	if err != nil {
		return nil, err
	}
	w, err := report.NewWriter("", s.Meta())
	if err != nil {
		return nil, err
	}
	g := &garage{Observer: w}
	if err := s.Drive(ctx, s.Direct(), g); err != nil {
		return nil, err
	}
	g.summary, err = w.Close("")
	return g, err
}

// tabulate adds the means over the runs, and the total of missed deadlines.
func (d deferrableCase) tabulate(t *experiment.Table, runs []*garage) error {
	design, err := d.design()
	if err != nil {
		return err
	}
	add := func(metric string, value float64) { t.AddPublished(d.name, metric, value, d.paper[metric]) }
	if d.vary == nil {
		add("j2_theory", design.J2)
		add("j2_measured", experiment.Mean(runs, func(g *garage) float64 { return g.cost(design.K1) }))
	}
	add("rmse_pct", experiment.Mean(runs, func(g *garage) float64 { return g.summary.RMSEPct }))
	add("score", experiment.Mean(runs, func(g *garage) float64 { return g.summary.Score }))
	add("capacity_kw", experiment.Mean(runs, func(g *garage) float64 { return g.summary.MeanCapacityKW }))
	add("interruptions_per_visit", experiment.Mean(runs, func(g *garage) float64 { return float64(g.interruptions) })/(d.perMinute*garageSpan.Minutes()))
	missed := 0
	for _, g := range runs {
		missed += g.missed
	}
	add("missed_deadlines", float64(missed))
	return nil
}

// Run runs the paper's garage, and variations on it, on the signal's first 12 hours.
// A seed has the same arrivals in every case of one rate.
func Run(ctx context.Context, in experiment.Inputs) (experiment.Table, error) {
	return runCases(ctx, in, deferrableCases())
}

func runCases(ctx context.Context, in experiment.Inputs, cases []deferrableCase) (experiment.Table, error) {
	seeds := in.AtMost(garageSeeds)
	sig, err := experiment.WindowAt(in.Signal, 0, garageSpan)
	if err != nil {
		return experiment.Table{}, err
	}
	runs, err := experiment.Trials(ctx, in, cases, seeds, func(ctx context.Context, c deferrableCase, trial int) (*garage, error) {
		return c.run(ctx, sig, experiment.Seed(in.Seed, trial))
	})
	if err != nil {
		return experiment.Table{}, err
	}
	var t experiment.Table
	for i, c := range cases {
		if err := c.tabulate(&t, runs[i]); err != nil {
			return experiment.Table{}, err
		}
	}
	t.Notef("Mean of %d runs of 12 h on %s, seed %d; missed deadlines are their total. The paper used PJM's test signal.",
		seeds, in.Signal.Name, in.Seed)
	t.Notef("Rates are arrivals a minute, and 1 in the other cases. Chargers with a limit on interruptions are on or off.")
	return t, nil
}
