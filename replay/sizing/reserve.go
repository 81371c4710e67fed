package sizing

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/report"
)

const (
	// reserveTrials is how many awards are tried, each halving the range that is left.
	reserveTrials = 5
	// leastDelivered is the share of the required energy that a reserve must deliver.
	leastDelivered = 0.95
)

// Reserve is the frequency reserve that a fleet can hold each way, and what it reached in its replay.
type Reserve struct {
	Fleet  string `json:"fleet"`
	Signal string `json:"signal"`
	World  string `json:"world"`
	// KW is 0 if no award that was tried met the goal. The figures are then those of the smallest.
	KW      float64 `json:"kw"`
	TriedKW float64 `json:"tried_kw"`
	// Covered is the share of the time in which the award was available.
	Covered float64 `json:"covered_fraction"`
	report.TwinSummary
	ComfortViolations int `json:"comfort_violations"`
}

// String describes the result in a sentence or two.
func (r Reserve) String() string {
	text := fmt.Sprintf("Fleet %s can hold %.0f kW of reserve each way. That", r.Fleet, r.KW)
	if r.KW == 0 {
		text = fmt.Sprintf("Fleet %s holds no reserve that meets the goal. Even %.0f kW", r.Fleet, r.TriedKW)
	}
	return text + fmt.Sprintf(" was available %.1f%% of the time on %s, in the %s world.\n"+
		"Against the fleet left alone it delivered %.1f%% of %.1f kWh, %.0f kW RMS off the droop, with %d comfort violations.",
		100*r.Covered, r.Signal, r.World, 100*r.DeliveredFraction, r.RequiredKWh, r.DriftRMSKW, r.ComfortViolations)
}

// A ReserveSizer sizes each of a configuration's reserve fleets, on its own and with no feeder. It sizes
// none if there is neither a recorded frequency nor an event.
type ReserveSizer struct {
	scenarios  []*replay.Scenario
	confidence float64
}

// NewReserveSizer reads c's frequency. Confidence is the share of the time for which an award must
// be available. An error is a fault in the input.
func NewReserveSizer(c config.Config, confidence float64) (*ReserveSizer, error) {
	if err := checkConfidence(confidence); err != nil {
		return nil, err
	}
	z := &ReserveSizer{confidence: confidence}
	grid := c.FrequencyOrDefault()
	disturbed := grid.File != "" || len(grid.Simulation.Events) > 0
	for _, f := range c.Fleets {
		if f.Regulates() || !disturbed {
			continue
		}
		alone := c
		f.Feeder = ""
		alone.Fleets, alone.Feeders, alone.Portfolio = []config.Fleet{f}, nil, nil
		alone.Awards, alone.Prices, alone.Signal.File = config.Awards{}, config.Prices{}, ""
		s, err := replay.Load(alone)
		if err != nil {
			return nil, err
		}
		z.scenarios = append(z.scenarios, s)
	}
	return z, nil
}

// Size returns for each fleet the largest award that is available with the confidence, delivers 95% of
// what is required against the fleet left alone, and violates no comfort.
func (z *ReserveSizer) Size(ctx context.Context, progress func(float64)) ([]Reserve, error) {
	var all []Reserve
	for i, s := range z.scenarios {
		r, err := z.search(ctx, s, func(done float64) { progress((float64(i) + done) / float64(len(z.scenarios))) })
		if err != nil {
			return nil, err
		}
		all = append(all, r)
	}
	return all, nil
}

// search bisects between nothing and the most that the fleet has available when it is never called.
func (z *ReserveSizer) search(ctx context.Context, s *replay.Scenario, progress func(float64)) (Reserve, error) {
	best, highKW, err := tryReserve(ctx, s, 0)
	for trial := 1; trial <= reserveTrials && err == nil; trial++ {
		progress(float64(trial) / (reserveTrials + 1))
		var r Reserve
		r, _, err = tryReserve(ctx, s, math.Floor((best.KW+highKW)/2))
		delivers := r.RequiredKWh == 0 || r.DeliveredFraction >= leastDelivered
		if delivers && r.Covered >= z.confidence && r.ComfortViolations == 0 {
			r.KW = r.TriedKW
		} else {
			highKW = r.TriedKW
		}
		if r.KW >= best.KW {
			best = r
		}
	}
	return best, err
}

// tryReserve replays an award. It also returns the most that was available both ways at any time.
func tryReserve(ctx context.Context, s *replay.Scenario, kw float64) (Reserve, float64, error) {
	trial := *s
	trial.Config.Fleets = slices.Clone(s.Config.Fleets)
	f := &trial.Config.Fleets[0]
	f.Reserve = new(*f.Reserve)
	f.Reserve.ShedKW, f.Reserve.AbsorbKW = kw, kw
	w, err := report.NewWriter("", trial.Meta())
	if err != nil {
		return Reserve{}, 0, err
	}
	watch := &availability{Writer: w}
	summary, err := trial.Record(ctx, trial.Direct(), watch, w)
	if err != nil {
		return Reserve{}, 0, err
	}
	return Reserve{
		Fleet: f.ID, Signal: summary.Signal, World: summary.World, TriedKW: kw, Covered: summary.Reserve.CoveredFraction,
		TwinSummary: *summary.Reserve.Twin, ComfortViolations: summary.ComfortViolations,
	}, watch.mostKW, nil
}

// availability is a report that also notes the most reserve that was available both ways.
type availability struct {
	*report.Writer
	mostKW float64
}

func (a *availability) Add(s report.Step) error {
	a.mostKW = max(a.mostKW, min(s.Reserve.AvailableShedKW, s.Reserve.AvailableAbsorbKW))
	return a.Writer.Add(s)
}
