// Package reserve repeats Tables IV to VIII of Zhao et al.: primary frequency reserve from heat pumps.
//
// This package serves the gridloop command, and is not meant for other programs.
package reserve

import (
	"context"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/replay/experiment"
)

// reserveStart is when the trials start, which is also the start of a control period.
var reserveStart = time.Date(2026, time.January, 15, 12, 0, 0, 0, time.UTC)

// reserveConfig is the paper's set-up: 1,000 heat pumps that hold 1,000 kW each way.
func reserveConfig(seed uint64) config.Config {
	c := config.Default()
	c.Seed, c.Step, c.Frequency = seed, config.DefaultStep, new(c.FrequencyOrDefault())
	c.Fleets = []config.Fleet{config.NewReserveFleet("heat-pumps")}
	return c
}

// Run plays the recorded frequency, if there is one, and repeats Tables IV to VIII of
// Zhao et al.
func Run(ctx context.Context, in experiment.Inputs) (experiment.Table, error) {
	var t experiment.Table
	for _, part := range []func(context.Context, experiment.Inputs, *experiment.Table) error{reserveRecorded, reservePrediction, reserveEvents} {
		if err := part(ctx, in, &t); err != nil {
			return experiment.Table{}, err
		}
	}
	return t, nil
}
