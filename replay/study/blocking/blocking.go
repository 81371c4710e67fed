// Package blocking repeats Table IV of Ross, Ozay and Mathieu: tracking while the utility blocks
// commands.
//
// This package serves the gridloop command, and is not meant for other programs.
package blocking

import (
	"context"
	"fmt"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/experiment"
)

// blockingCase is a cell of the paper's Table IV.
type blockingCase struct {
	method   config.Method
	feedback config.Feedback
	percent  int
	paper    float64
}

func blockingCases() []blockingCase {
	columns := []struct {
		method   config.Method
		feedback config.Feedback
		paper    [4]float64
	}{
		{config.Benchmark, config.Full, [4]float64{0.76, 0.77, 0.78, 0.86}},
		{config.Kalman, config.Full, [4]float64{0.75, 0.75, 0.76, 0.86}},
		{config.Benchmark, config.Moderate, [4]float64{0.76, 0.77, 0.79, 0.89}},
		{config.Kalman, config.Moderate, [4]float64{0.75, 0.76, 0.77, 0.86}},
		{config.Benchmark, config.Minimal, [4]float64{0.77, 0.78, 0.86, 1.22}},
		{config.Kalman, config.Minimal, [4]float64{0.75, 0.75, 0.77, 0.93}},
	}
	var cases []blockingCase
	for _, c := range columns {
		for i, paper := range c.paper {
			cases = append(cases, blockingCase{c.method, c.feedback, 20 * i, paper})
		}
	}
	return cases
}

// config is the paper's set-up: 1,000 air conditioners without lockout or noise,
// some of them blocked from minute 20 to 40.
func (b blockingCase) config(seed uint64) config.Config {
	c := config.Default()
	c.Seed, c.Step = seed, config.DefaultStep
	f := &c.Fleets[0]
	f.Controller.Method, f.Feedback = b.method, b.feedback
	f.Simulation.Lockout, f.Simulation.NoiseC = 0, 0
	f.Simulation.Blocking = []config.Blocking{{From: 20 * time.Minute, To: 40 * time.Minute, Fraction: float64(b.percent) / 100}}
	return c
}

// Run runs each cell of the table on each of the signal's first 24 hours. An
// hour has the same fleet in every cell.
func Run(ctx context.Context, in experiment.Inputs) (experiment.Table, error) {
	hours, err := experiment.Windows(in.Signal, time.Hour, in.AtMost(24))
	if err != nil {
		return experiment.Table{}, err
	}
	cases := blockingCases()
	rmse, err := experiment.Trials(ctx, in, cases, len(hours), func(ctx context.Context, c blockingCase, hour int) (float64, error) {
		s, err := replay.NewScenario(experiment.AsPublished(c.config(experiment.Seed(in.Seed, hour))), hours[hour])
		if err != nil {
			return 0, err
		}
		s.SkipTwin = true
		summary, err := s.Summarise(ctx)
		return summary.RMSEPct, err
	})
	if err != nil {
		return experiment.Table{}, err
	}
	var t experiment.Table
	for i, c := range cases {
		mean := stat.Mean(rmse[i], nil)
		t.AddPublished(fmt.Sprintf("%s/%s/%d", c.method, c.feedback, c.percent), "rmse_pct", mean, c.paper)
	}
	t.Notef("Mean of %d one-hour trials on %s, seed %d. The paper used RegD of 2018-06-03.", len(hours), in.Signal.Name, in.Seed)
	return t, nil
}
