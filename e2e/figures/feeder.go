package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/handlers/feeder"
	"github.com/gridloop/gridloop/internal/grid/forecast"
	"github.com/gridloop/gridloop/internal/grid/radial"
	"github.com/gridloop/gridloop/replay"
)

const voltageLimitPU = 0.95

// onFeeder is an hour of 1,000 air conditioners on the example feeder, which gets the given keys.
// Its source is set low enough for the signal to take it below its limit at times.
func onFeeder(keys string) run {
	return run{length: time.Hour, config: fmt.Sprintf(`
feeders: [{id: f1, file: example, source_voltage_pu: 1.015, min_voltage_pu: %v, %s}]
fleets: [{id: ac, count: 1000, feeder: f1, capacity_fraction: 0.4}]`, voltageLimitPU, keys)}
}

var withSets = onFeeder("coordination: constraints")

func lowestVoltagePU(s step) float64 { return slices.Min(s.Feeders[0].VoltagePU) }

func belowLimitPU(s step) float64 { return max(voltageLimitPU-lowestVoltagePU(s), 0) }

// voltageLine is the lowest voltage of a run, named with the share of all its steps that were safe.
func voltageLine(name string, o outcome, s style) line {
	return line{name: fmt.Sprintf("%s: safe %.1f%%", name, 100*o.summary.Safety), style: s, points: o.steps.series(lowestVoltagePU)}
}

func limitLine(w window) line {
	return line{name: "Limit", style: reference, points: level(w, voltageLimitPU)}
}

func voltage(ctx context.Context) (chart, error) {
	outcomes, err := playAll(ctx, withSets, onFeeder("coordination: none"))
	if err != nil {
		return chart{}, err
	}
	with, without := outcomes[0], outcomes[1]
	shown := without.steps.typical(20*time.Minute, belowLimitPU)
	return chart{
		title: "Constraint sets keep the feeder's voltage from sagging below its limit",
		subtitle: fmt.Sprintf("1,000 air conditioners on a weak feeder, ideal world. The price: the hour's score falls from %.2f to %.2f.",
			without.summary.Score, with.summary.Score),
		axis: minutes, window: shown,
		panels: []panel{{label: "Lowest voltage (p.u.)", lines: []line{
			voltageLine("Tracking alone", without, rival), voltageLine("With constraint sets", with, result), limitLine(shown),
		}}},
	}, nil
}

func constraints(ctx context.Context) (chart, error) {
	o, err := withSets.play(ctx)
	if err != nil {
		return chart{}, err
	}
	shown := o.steps.typical(6*time.Minute, errorKW)
	all := o.steps.within(shown)
	if slices.ContainsFunc(all, func(s step) bool { return s.Fleets[0].Bounds == nil }) {
		return chart{}, errors.New("a step has no constraint set")
	}
	lowest := all.series(func(s step) float64 { return s.Fleets[0].Bounds.Min })
	highest := all.series(func(s step) float64 { return s.Fleets[0].Bounds.Max })
	commands := all.series(func(s step) float64 { return s.Fleets[0].U })
	belowCommands := commands.extent(shown)[0] - 0.02
	return chart{
		title:    "The command stays in the utility's safe range, even if the target is missed",
		subtitle: "1,000 air conditioners on a weak feeder, ideal world. A positive command starts devices.",
		axis:     minutes, window: shown,
		panels: []panel{
			{label: "Command", floor: &belowCommands, lines: []line{
				{name: "Safe commands (cut off below)", style: shade, points: highest, lower: lowest},
				{name: "Highest safe command", style: wanted, points: highest},
				{name: "Command sent", style: result, points: commands},
			}},
			{label: "Power (kW)", minor: true, lines: []line{
				{name: "Target", style: wanted, points: all.series(targetKW)},
				{name: "Measured power", style: result, points: all.series(powerKW)},
			}},
		},
	}, nil
}

func modelError(ctx context.Context) (chart, error) {
	// The simulation keeps the example feeder as it is, while the utility's copy is made wrong.
	understate := func(s *replay.Scenario) error {
		believed, ok := radial.WithImpedances(s.Networks["f1"], func() float64 { return 0.8 })
		if !ok {
			return errors.New("the example feeder is not balanced")
		}
		s.Networks["f1"] = believed
		return nil
	}
	trusting := onFeeder("model_error: 0, simulation: {file: example, meter_voltage: false}")
	learning := onFeeder("simulation: {file: example, voltage_meters: 0.1}")
	trusting.adjust, learning.adjust = understate, understate
	outcomes, err := playAll(ctx, trusting, learning)
	if err != nil {
		return chart{}, err
	}
	shown := outcomes[0].steps.typical(20*time.Minute, belowLimitPU)
	return chart{
		title:    "A few voltage meters make up for a wrong feeder model",
		subtitle: "The utility's impedances are 20% too low. 1,000 air conditioners under constraint sets, ideal world.",
		axis:     minutes, window: shown,
		panels: []panel{{label: "Lowest true voltage (p.u.)", lines: []line{
			voltageLine("Model trusted", outcomes[0], rival), voltageLine("Meters at 1 bus in 10", outcomes[1], result), limitLine(shown),
		}}},
	}, nil
}

// A loadForecast is the utility's view of the whole feeder's uncontrolled load after a step.
type loadForecast struct{ meteredKW, nextMeanKW, nextStdKW float64 }

func forecastOf(utility *feeder.Handler) loadForecast {
	next := utility.Demand.Learner.Next()
	return loadForecast{floats.Sum(utility.Demand.Newest.PKW), floats.Sum(next.Mean.PKW), totalStdKW(next)}
}

// totalStdKW is the standard deviation of the sum of all the buses' active power.
func totalStdKW(d forecast.Distribution) float64 {
	variance := floats.Dot(d.Std.PKW, d.Std.PKW)
	for _, factor := range d.Factors {
		variance += math.Pow(floats.Sum(factor.PKW), 2)
	}
	return math.Sqrt(variance)
}

func load(ctx context.Context) (chart, error) {
	var forecasts []loadForecast
	r := withSets
	r.inspect = func(units []*handlers.Unit) {
		for _, u := range units {
			if utility, ok := u.Handler.(*feeder.Handler); ok {
				forecasts = append(forecasts, forecastOf(utility))
			}
		}
	}
	o, err := r.play(ctx)
	if err != nil {
		return chart{}, err
	}

	const reach = 1.645 // standard deviations either side of the mean that hold 90% of a normal distribution
	var metered, upper, lower series
	inside := 0
	for i := 1; i < len(forecasts); i++ {
		at, kw, before := o.steps[i].elapsed, forecasts[i].meteredKW, forecasts[i-1]
		high, low := before.nextMeanKW+reach*before.nextStdKW, before.nextMeanKW-reach*before.nextStdKW
		metered, upper, lower = append(metered, point{at, kw}), append(upper, point{at, high}), append(lower, point{at, low})
		if low <= kw && kw <= high {
			inside++
		}
	}
	return chart{
		title: "The utility learns how far the uncontrolled load may move in one step",
		subtitle: fmt.Sprintf("The example feeder's simulated load. Over an hour, %.0f%% of the readings fall inside the range.",
			100*float64(inside)/float64(len(metered))),
		axis: seconds, window: window{30 * time.Minute, 33 * time.Minute},
		panels: []panel{{label: "Uncontrolled load (kW)", lines: []line{
			{name: "90% range, forecast 2 s earlier", style: shade, points: upper, lower: lower},
			{name: "Metered load, less the fleet's power", style: result, points: metered},
		}}},
	}, nil
}
