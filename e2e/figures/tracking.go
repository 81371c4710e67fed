package main

import (
	"context"
	"fmt"
	"time"
)

func tracking(ctx context.Context) (chart, error) {
	o, err := run{start: 13 * time.Hour, length: 3 * time.Hour, config: `
simulation: {world: field}
fleets: [{id: ac, count: 1000}]`}.play(ctx)
	if err != nil {
		return chart{}, err
	}
	return chart{
		title:    "1,000 air conditioners follow the grid operator's signal",
		subtitle: fmt.Sprintf("Simulated houses in the field world. A typical 20 minutes of an afternoon that scores %.2f.", o.summary.Score),
		axis:     minutes, window: o.steps.typical(20*time.Minute, errorKW),
		panels: []panel{{label: "Fleet's power (kW)", lines: []line{
			{name: "Baseline", style: reference, points: o.steps.series(baselineKW)},
			{name: "Target: the baseline moved by the signal", style: wanted, points: o.steps.series(targetKW)},
			{name: "Measured power", style: result, points: o.steps.series(powerKW)},
		}}},
	}, nil
}

func adaptive(ctx context.Context) (chart, error) {
	under := func(law string) run {
		return run{length: 90 * time.Minute, config: fmt.Sprintf(`
simulation: {world: field, effects: [no_command_seq]}
fleets:
  - id: ac
    count: 1000
    controller: {method: %s, command_ttl: 1m}
    simulation: {device_delay_s: [15, 21]}`, law)}
	}
	outcomes, err := playAll(ctx, under("adaptive"), under("kalman"))
	if err != nil {
		return chart{}, err
	}
	ours, papers := outcomes[0], outcomes[1]
	shown := ours.steps.typical(10*time.Minute, errorKW)
	sameScale := papers.steps.series(powerKW).extent(shown)
	panelOf := func(law string, o outcome, s style) panel {
		return panel{label: "Power (kW)", include: sameScale, lines: []line{
			{name: "Target", style: wanted, points: o.steps.series(targetKW)},
			{name: fmt.Sprintf("%s: score %.2f", law, o.summary.Score), style: s, points: o.steps.series(powerKW)},
		}}
	}
	return chart{
		title:    "When commands take 18 s, the adaptive law still follows",
		subtitle: "1,000 air conditioners, ideal houses. Neither law is told the delay. A typical 10 minutes of 90.",
		axis:     minutes, window: shown,
		panels: []panel{panelOf("Adaptive law", ours, result), panelOf("The paper's kalman law", papers, rival)},
	}, nil
}

func blocking(ctx context.Context) (chart, error) {
	const blockedShare = 0.6
	shown := window{20 * time.Minute, 40 * time.Minute}
	blocked := window{25 * time.Minute, 35 * time.Minute}
	o, err := run{length: shown.to, config: fmt.Sprintf(`
fleets:
  - id: ac
    count: 1000
    controller: {method: kalman}
    simulation: {blocking: [{from: %v, to: %v, fraction: %v}]}`, blocked.from, blocked.to, blockedShare)}.play(ctx)
	if err != nil {
		return chart{}, err
	}
	all := o.steps.within(shown)
	powers := all.series(powerKW).extent(shown)
	free := func(s step) float64 { return s.Fleets[0].True.On + s.Fleets[0].True.Off }
	estimate := func(s step) float64 { return s.Fleets[0].Estimated.On + s.Fleets[0].Estimated.Off }
	return chart{
		title: "The kalman law keeps tracking, and learns that devices are blocked",
		subtitle: fmt.Sprintf("1,000 air conditioners, ideal world. The law is not told. RMS error: %.0f kW before the blocking, %.0f kW in it.",
			all.within(window{shown.from, blocked.from}).rms(errorKW), all.within(blocked).rms(errorKW)),
		axis: minutes, window: shown,
		panels: []panel{
			{label: "Power (kW)", lines: []line{
				{name: fmt.Sprintf("The utility blocks %.0f%%", 100*blockedShare), style: shade, points: level(blocked, powers[1]), lower: level(blocked, powers[0])},
				{name: "Target", style: wanted, points: all.series(targetKW)},
				{name: "Measured power", style: result, points: all.series(powerKW)},
			}},
			{label: "Devices", minor: true, include: []float64{0}, lines: []line{
				{name: "Free to obey a command", style: wanted, points: all.series(free)},
				{name: "The law's estimate", style: result, points: all.series(estimate)},
			}},
		},
	}, nil
}

func scoring(ctx context.Context) (chart, error) {
	o, err := run{length: time.Hour, config: `
fleets:
  - id: homes
    kind: battery
    count: 100
    controller: {method: proportional, command_ttl: 1m}
    simulation: {commands: {delay: 40s}}`}.play(ctx)
	if err != nil {
		return chart{}, err
	}
	signal := func(s step) float64 { return s.Signal }
	response := func(s step) float64 { return (s.BaselineKW - s.PowerKW) / s.CapacityKW }
	sum := o.summary
	return chart{
		title: "A late response loses score twice: for the delay, and for the error it causes",
		subtitle: fmt.Sprintf("Batteries on a 40 s link score %.2f: the mean of accuracy %.2f, delay %.2f and precision %.2f.",
			sum.Score, sum.Accuracy, sum.Delay, sum.Precision),
		axis: minutes, window: o.steps.typical(10*time.Minute, errorKW),
		panels: []panel{{label: "Share of the award", lines: []line{
			{name: "Error", style: shade, points: o.steps.series(signal), lower: o.steps.series(response)},
			{name: "Signal", style: wanted, points: o.steps.series(signal)},
			{name: "Response: (baseline − power) / award", style: result, points: o.steps.series(response)},
		}}},
	}, nil
}
