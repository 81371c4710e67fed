package robustness

import (
	"context"
	"math"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/experiment"
	"github.com/gridloop/gridloop/replay/report"
)

const (
	// tuningLength is that of each stretch of the signal on which the rival is tuned.
	tuningLength = 30 * time.Minute
	// settling is how long the batteries have to reach their target.
	settling = time.Minute
)

// A run is what one controller did in one setting.
type run struct {
	report.Summary
	offers map[int64]offer // by Unix time
	// leastKW and mostKW bound the true power.
	leastKW, mostKW float64
	// lateErrorKW is the true power's largest error once settling has passed.
	lateErrorKW float64
	// warmSteps counts the steps that are warmer outdoors than every setpoint, and warmOffers
	// those of them with a capacity.
	warmSteps, warmOffers int
}

// watcher fills in a run, and passes every step on to a report.
type watcher struct {
	*report.Writer
	run   *run
	start time.Time
	fleet config.Fleet
}

// Add implements replay.Observer.
func (w watcher) Add(s report.Step) error {
	r := w.run
	r.offers[s.Time.Unix()] = offer{s.BaselineKW, s.CapacityKW}
	r.leastKW, r.mostKW = min(r.leastKW, s.TruePowerKW), max(r.mostKW, s.TruePowerKW)
	if s.Time.Sub(w.start) >= settling {
		// The configured capacity counts, so that a fleet can't meet its target by offering nothing.
		targetKW := s.BaselineKW - w.fleet.Capacity(s.BaselineKW)*s.Signal
		r.lateErrorKW = max(r.lateErrorKW, math.Abs(s.TruePowerKW-targetKW))
	}
	if s.OutdoorC > w.fleet.Setpoints().Max {
		r.warmSteps++
		if s.CapacityKW > 0 {
			r.warmOffers++
		}
	}
	return w.Writer.Add(s)
}

func play(ctx context.Context, s *replay.Scenario, p replay.Pipeline) (run, error) {
	r := run{offers: map[int64]offer{}, leastKW: math.Inf(1), mostKW: math.Inf(-1)}
	w, err := report.NewWriter("", s.Meta())
	if err != nil {
		return r, err
	}
	r.Summary, err = s.Record(ctx, p, watcher{w, &r, s.Start, s.Config.Fleets[0]}, w)
	return r, err
}

// A contest is gridloop and the rival in the same setting.
type contest struct {
	gridloop, rival run
	gains           gains
}

// compare runs gridloop, tunes the rival for the offers that gridloop made, and runs the rival.
func compare(ctx context.Context, c config.Config, sig replay.Signal) (result contest, err error) {
	s, err := replay.NewScenario(c, sig)
	if err != nil {
		return result, err
	}
	result.gridloop, err = play(ctx, s, s.Direct())
	if err != nil {
		return result, err
	}
	offers, fleet := result.gridloop.offers, c.Fleets[0]
	short, err := tuningScenarios(c, sig)
	if err != nil {
		return result, err
	}
	result.gains, err = tune(func(g gains) (float64, error) { return merit(ctx, short, g, offers) })
	if err != nil {
		return result, err
	}
	result.rival, err = play(ctx, s, newPI(fleet, result.gains, offers))
	return result, err
}

// tuningScenarios returns the short stretches of a signal on which the rival is tuned. In a day they
// begin at 04:00 and 15:00, so that the gains suit both a light and a heavy load.
func tuningScenarios(c config.Config, sig replay.Signal) (scenarios []*replay.Scenario, err error) {
	fleet := c.Fleets[0]
	if fleet.HasThermostats() {
		fleet.WarmUp = time.Minute // the rival learns nothing
	}
	c.Fleets = []config.Fleet{fleet}
	length := sig.End.Sub(sig.Start) + sig.Spacing
	offsets := []time.Duration{length / 6, length * 5 / 8}
	if length < 4*tuningLength {
		offsets = offsets[:1]
	}
	for _, offset := range offsets {
		// A whole number of minutes keeps the stretch on the steps for which there are offers.
		stretch, err := experiment.WindowAt(sig, offset.Truncate(time.Minute), min(tuningLength, length))
		if err != nil {
			return nil, err
		}
		s, err := replay.NewScenario(c, stretch)
		if err != nil {
			return nil, err
		}
		s.SkipTwin = true
		scenarios = append(scenarios, s)
	}
	return scenarios, nil
}

// merit sums how well the rival does with some gains in each scenario.
func merit(ctx context.Context, scenarios []*replay.Scenario, g gains, offers map[int64]offer) (sum float64, err error) {
	for _, s := range scenarios {
		fleet := s.Config.Fleets[0]
		r, err := play(ctx, s, newPI(fleet, g, offers))
		if err != nil {
			return 0, err
		}
		if fleet.HasOnlyBatteries() {
			sum -= r.RMSEKW // a steady signal has no score
		} else {
			sum += orZero(r.TrueScore)
		}
	}
	return sum, nil
}

// orZero counts a fleet that never offered as scoring nothing.
func orZero(score *float64) float64 {
	if score == nil {
		return 0
	}
	return *score
}
