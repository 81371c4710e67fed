// Package robustness tries gridloop's default controller on houses and links that are unlike its
// model, beside a PI controller that is tuned for each case. docs/evidence/regulation.md has the results.
//
// # Cases
//
// The fleet is 1,000 air conditioners that offer 20% of their baseline. They run in the ideal world, under
// each effect of the field world alone, under all of them, and on a few hard links and days (cases.go). Two
// more cases ask batteries for a steady power. A run of only a few hours may never meet the sun or the
// households' schedules.
//
// The rival is given the baseline and the capacity that gridloop declared for each step, and the fleet's
// rating. Its gains are tuned on two half hours of the very signal that it is then scored on. gridloop gets
// no tuning.
//
// # Metrics
//
//   - score is the legacy score of the true power against the declared baseline, or 0 if nothing was offered.
//     score_left_alone is against the same fleet with no commands.
//   - rmse_pct and comfort_violations are as in summary.json.
//   - switching_ratio is the number of switches over that of the fleet left alone.
//   - offered_share is the share of the steps with an offer, which alone are scored, and mean_capacity_kw the
//     mean offer. offered_share_warm is that share while it is warmer outside than every setpoint.
//   - least_kw and most_kw are the batteries' extremes, and error_after_1m_pct their largest error after the
//     first minute.
package robustness

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/experiment"
	"github.com/gridloop/gridloop/replay/signal"
)

// batteryLength is how long the batteries are asked for their steady power.
const batteryLength = 5 * time.Minute

// Run runs every setting on the signal's first 24 hours. Here in.Trials caps the number of hours.
func Run(ctx context.Context, in experiment.Inputs) (experiment.Table, error) {
	return runSettings(ctx, in, slices.Concat(houseSettings(), batterySettings()))
}

func runSettings(ctx context.Context, in experiment.Inputs, settings []setting) (t experiment.Table, err error) {
	if _, err := experiment.Windows(in.Signal, time.Hour, 1); err != nil {
		return t, err
	}
	day := beginning(in.Signal, time.Duration(in.AtMost(24))*time.Hour)
	values := slices.Repeat([]float64{-1.0 * batteryAskedKW / batteryCapacityKW}, int(batteryLength/config.DefaultStep))
	steady := replay.Recorded("a steady signal", day.Start, config.DefaultStep, values)

	contests, err := experiment.Trials(ctx, in, settings, 1, func(ctx context.Context, s setting, _ int) (contest, error) {
		c, sig := s.config(in.Seed), day
		if c.Fleets[0].HasOnlyBatteries() {
			sig = steady
		}
		result, err := compare(ctx, c, sig)
		if err != nil {
			return result, fmt.Errorf("%s: %w", s.name, err)
		}
		return result, nil
	})
	if err != nil {
		return t, err
	}
	for i, s := range settings {
		c := contests[i][0]
		s.addFigures(&t, s.name+"/gridloop", c.gridloop)
		s.addOffers(&t, s.name+"/gridloop", c.gridloop)
		s.addFigures(&t, s.name+"/pi", c.rival)
		t.Add(s.name+"/pi", "gain_feed_forward", c.gains.feedForward)
		t.Add(s.name+"/pi", "gain_proportional", c.gains.proportional)
		t.Add(s.name+"/pi", "gain_integral", c.gains.integral)
	}
	t.Notef("%.3g h of %s, seed %d. Scores are legacy, on the true power.", (day.End.Sub(day.Start) + day.Spacing).Hours(), day.Name, in.Seed)
	t.Notef("gridloop has its default settings. The PI controller serves the same offers, and is tuned for each case.")
	return t, nil
}

func (s setting) hasBatteries() bool { return s.config(0).Fleets[0].HasOnlyBatteries() }

func (s setting) addFigures(t *experiment.Table, name string, r run) {
	if s.hasBatteries() {
		t.Add(name, "least_kw", r.leastKW)
		t.Add(name, "most_kw", r.mostKW)
		t.Add(name, "error_after_1m_pct", 100*r.lateErrorKW/batteryAskedKW)
		return
	}
	t.Add(name, "score", orZero(r.TrueScore))
	t.Add(name, "score_left_alone", orZero(r.LeftAlone.Score))
	t.Add(name, "rmse_pct", r.RMSEPct)
	t.Add(name, "switching_ratio", r.LeftAlone.SwitchingRatio)
	t.Add(name, "comfort_violations", float64(r.ComfortViolations))
}

// addOffers says how much was offered, because only that is scored.
func (s setting) addOffers(t *experiment.Table, name string, r run) {
	if s.hasBatteries() {
		return
	}
	t.Add(name, "offered_share", r.OfferedShare)
	t.Add(name, "mean_capacity_kw", r.MeanCapacityKW)
	if s.idlesAtNight && r.warmSteps > 0 {
		t.Add(name, "offered_share_warm", float64(r.warmOffers)/float64(r.warmSteps))
	}
}

// beginning returns up to so much of a signal.
func beginning(s replay.Signal, length time.Duration) replay.Signal {
	cut, last := s, s.Start.Add(length-s.Spacing)
	if !last.Before(s.End) {
		return s
	}
	cut.End = last
	cut.Samples = func(yield func(signal.Sample, error) bool) {
		for sample, err := range s.Samples {
			past := err == nil && sample.Time.After(last)
			if past || !yield(sample, err) {
				return
			}
		}
	}
	return cut
}
