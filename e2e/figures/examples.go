package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"
)

// playExample plays a configuration from the repository's examples.
func playExample(ctx context.Context, file string, length time.Duration) (outcome, error) {
	text, err := os.ReadFile(filepath.Join(repository, "examples", file))
	if err != nil {
		return outcome{}, err
	}
	return run{config: string(text), length: length}.play(ctx)
}

func estimation(ctx context.Context) (chart, error) {
	o, err := playExample(ctx, "estimation.yaml", 150*time.Minute)
	if err != nil {
		return chart{}, err
	}
	if slices.ContainsFunc(o.steps, func(s step) bool { return s.Fleets[0].Estimate == nil }) {
		return chart{}, errors.New("a step has no estimate")
	}
	truth := func(s step) float64 { return s.Fleets[0].Estimate.TrueKW }
	estimated := func(s step) float64 { return s.Fleets[0].Estimate.EstimatedKW }
	measured := func(s step) float64 { return s.Fleets[0].Estimate.MeasuredKW }
	errs := o.summary.Estimates[0]
	return chart{
		title:    "The estimate is nearer the fleet's true power than the substations' readings",
		subtitle: "400 heaters behind 20 substations, ideal world. A typical 30 minutes, with the run's mean errors.",
		axis:     minutes, window: o.steps.typical(30*time.Minute, func(s step) float64 { return estimated(s) - truth(s) }),
		panels: []panel{{label: "Fleet's power (kW)", lines: []line{
			{name: "True", style: wanted, points: o.steps.series(truth)},
			{name: fmt.Sprintf("Readings less other load: off by %.0f kW", errs.MeasuredErrorKW), style: rival, points: o.steps.series(measured)},
			{name: fmt.Sprintf("Estimate: off by %.0f kW", errs.EstimatedErrorKW), style: result, points: o.steps.series(estimated)},
		}}},
	}, nil
}

func reserve(ctx context.Context) (chart, error) {
	o, err := playExample(ctx, "reserve.yaml", 8*time.Minute)
	if err != nil {
		return chart{}, err
	}
	const event = 5 * time.Minute // when the example loses its generator
	stepLength := o.steps[1].elapsed
	var with, without, required, delivered series
	for _, s := range o.steps {
		r := s.Reserve
		for i := range r.Hz {
			at := s.elapsed + stepLength*time.Duration(i+1)/time.Duration(len(r.Hz))
			with, without = append(with, point{at, r.Hz[i]}), append(without, point{at, r.HzWithout[i]})
		}
		middle := s.elapsed + stepLength/2
		required, delivered = append(required, point{middle, r.RequiredKW}), append(delivered, point{middle, r.ResponseKW})
	}
	const thinned = 200 * time.Millisecond
	nadirs := o.summary.Reserve
	return chart{
		title:    "Heat pumps soften the dip in frequency when a generator trips",
		subtitle: "1,000 heat pumps hold 1,000 kW of reserve on a 50 MW island that loses 2 MW. Ideal world.",
		axis:     seconds, window: window{event - 6*time.Second, event + 54*time.Second},
		panels: []panel{
			{label: "Frequency (Hz)", lines: []line{
				{name: fmt.Sprintf("Without them: down to %.2f Hz", nadirs.NadirWithoutHz), style: rival, points: without.means(thinned)},
				{name: fmt.Sprintf("With them: down to %.2f Hz", nadirs.NadirHz), style: result, points: with.means(thinned)},
			}},
			{label: "Load shed (kW)", minor: true, lines: []line{
				{name: "Required by the droop curve", style: wanted, points: required},
				{name: "Delivered", style: result, points: delivered},
			}},
		},
	}, nil
}

func charging(ctx context.Context) (chart, error) {
	o, err := playExample(ctx, "charging.yaml", 3*time.Hour)
	if err != nil {
		return chart{}, err
	}
	serviceLevel := func(s step) float64 { return 100 * s.Fleets[0].Charging.Level }
	return chart{
		title: "A garage follows its target by charging faster and slower",
		subtitle: fmt.Sprintf("One arrival a minute, ideal world. A typical 20 minutes of 3 hours that score %.2f. Missed deadlines: %d.",
			o.summary.Score, o.summary.MissedDeadlines),
		axis: minutes, window: o.steps.typical(20*time.Minute, errorKW),
		panels: []panel{
			{label: "Power (kW)", lines: []line{
				{name: "Baseline", style: reference, points: o.steps.series(baselineKW)},
				{name: "Target", style: wanted, points: o.steps.series(targetKW)},
				{name: "Measured power", style: result, points: o.steps.series(powerKW)},
			}},
			{label: "Level (%)", minor: true, include: []float64{0, 100}, lines: []line{
				{name: "Service level: the share of full power for vehicles with time to spare", style: alternative, points: o.steps.series(serviceLevel)},
			}},
		},
	}, nil
}
