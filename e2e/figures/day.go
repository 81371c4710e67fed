package main

import (
	"context"
	"fmt"
	"time"

	"github.com/gridloop/gridloop/replay/sizing"
)

var wholeDay = window{0, 24 * time.Hour}

// dayIn is a day of 1,000 air conditioners in a world.
func dayIn(world string) run {
	return run{length: wholeDay.to, config: fmt.Sprintf(`
simulation: {world: %s}
fleets: [{id: ac, count: 1000}]`, world)}
}

func outdoorC(s step) float64 { return s.OutdoorC }

func baseline(ctx context.Context) (chart, error) {
	controlled, err := dayIn("field").play(ctx)
	if err != nil {
		return chart{}, err
	}
	alone, err := dayIn("field").leaveAlone(ctx)
	if err != nil {
		return chart{}, err
	}
	return chart{
		title:    "The baseline follows what the fleet would have drawn if left alone",
		subtitle: "1,000 air conditioners in the field world. The baseline is learned while they follow the signal.",
		axis:     hourOfDay, window: wholeDay,
		panels: []panel{
			{label: "Power (kW)", include: []float64{0}, lines: []line{
				{name: "The same houses left alone, 15-minute means", style: wanted, points: alone.series(truePowerKW).means(15 * time.Minute)},
				{name: "Declared baseline", style: result, points: controlled.steps.series(baselineKW).means(5 * time.Minute)},
			}},
			{label: "Outdoors (°C)", minor: true, lines: []line{
				{name: "Outdoor temperature", style: alternative, points: alone.series(outdoorC).means(15 * time.Minute)},
			}},
		},
	}, nil
}

func worlds(ctx context.Context) (chart, error) {
	ideal, err := dayIn("ideal").leaveAlone(ctx)
	if err != nil {
		return chart{}, err
	}
	field, err := dayIn("field").leaveAlone(ctx)
	if err != nil {
		return chart{}, err
	}
	const interval = 2 * time.Minute
	return chart{
		title:    "The ideal world is steady, while the field world has a daily cycle",
		subtitle: "1,000 air conditioners left alone for a day, as 2-minute means.",
		axis:     hourOfDay, window: wholeDay,
		panels: []panel{{label: "Fleet's power (kW)", include: []float64{0}, lines: []line{
			{name: "Ideal: always 32 °C", style: rival, points: ideal.series(truePowerKW).means(interval)},
			{name: "Field: 26 to 38 °C, sunshine, households that come and go", style: result, points: field.series(truePowerKW).means(interval)},
		}}},
	}, nil
}

func hourlyOffers(ctx context.Context) (chart, error) {
	scenario, err := dayIn("field").scenario()
	if err != nil {
		return chart{}, err
	}
	goal := sizing.Goal{Score: 0.9, Safety: 0.95} // the defaults of "gridloop size"
	sized, err := sizing.Size(ctx, scenario, goal, func(float64) {})
	if err != nil {
		return chart{}, err
	}
	var offer, consumption series
	for _, h := range sized.Hours {
		hour := window{time.Duration(h.Hour) * time.Hour, time.Duration(h.Hour+1) * time.Hour}
		offer, consumption = append(offer, level(hour, h.CapacityKW)...), append(consumption, level(hour, h.PowerKW)...)
	}
	return chart{
		title: "At night the fleet's consumption limits the offer, and by day the score does",
		subtitle: fmt.Sprintf("1,000 air conditioners, field world, sized on one synthetic day. %d of %d hours score %v or more.",
			sized.Met, sized.Offered, goal.Score),
		axis: hourOfDay, window: wholeDay,
		panels: []panel{{label: "Power (kW)", include: []float64{0}, lines: []line{
			{name: "Baseline: the hour's mean without regulation", style: reference, points: consumption},
			{name: fmt.Sprintf("Offer, up and down: %.0f kW on average", sized.MeanKW), style: result, points: offer},
		}}},
	}, nil
}
