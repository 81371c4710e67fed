package sizing

import (
	"cmp"
	"context"
	"math"

	"github.com/gridloop/gridloop/replay"
)

// The search tries two schedules at a time, however many cores there are.
var (
	// rungs are shares of an hour's power. The score falls at both ends, so a
	// capacity that passes can't be found by bisection.
	rungs = [][2]float64{{1, 0.7}, {0.5, 0.35}, {0.25, 0.17}, {0.1, 0.05}, {0.025, 0.01}}
	// raises are factors on a capacity that has passed.
	raises = [][2]float64{{1.4, 1.18}, {1.2, 1.1}, {1.07, 1.035}}
)

// A search fills in a Result.
type search struct {
	Result
	replayer *replayer
	open     [24]bool // the hours that meet the goal without regulation
}

func (f *search) find(ctx context.Context, s *replay.Scenario) error {
	quick, scale := coarse(s), 1.0
	if quick != nil {
		scale = 0.4
		f.Notes = append(f.Notes, "the search drew fewer samples for each constraint set; the figures are from a replay as configured")
	}
	searched := cmp.Or(quick, s)
	if err := f.survey(ctx, s, 0.05*scale); err != nil || f.open == [24]bool{} {
		return err
	}
	if err := f.descend(ctx, searched, 0.3*scale); err != nil {
		return err
	}
	if err := f.raise(ctx, searched, 0.55*scale); err != nil {
		return err
	}
	cuts := patient
	if quick != nil {
		if _, err := f.settle(ctx, quick, scale, patient[4:8]); err != nil {
			return err
		}
		cuts = hasty
	}
	last, err := f.settle(ctx, s, 1, cuts)
	if err == nil {
		f.conclude(last)
	}
	return err
}

// survey replays s without regulation, for each hour's power and whether it can be offered.
func (f *search) survey(ctx context.Context, s *replay.Scenario, mark float64) error {
	f.replayer.allot(mark, 1)
	// Without commands, coordination changes nothing and only takes time.
	trials, err := f.replayer.try(ctx, cmp.Or(s.Unprotected(), s), schedule{})
	if err != nil {
		return err
	}
	for h, o := range trials[0].outcomes {
		hour := Hour{Hour: h, Outcome: o}
		if o.Days > 0 {
			hour.PowerKW = round(max(o.meanKW, 0) + batteryKW(s.Config))
		}
		switch {
		case o.Days == 0:
			hour.Limit = NoSignal
		case o.Safety < f.Goal.Safety:
			hour.Limit = UnsafeIdle
		case o.ComfortViolations > 0:
			hour.Limit = ComfortIdle
		default:
			hour.Limit, f.open[h] = Power, hour.PowerKW > 0
		}
		f.Hours[h] = hour
	}
	return nil
}

// descend lowers each hour rung by rung, until it passes.
func (f *search) descend(ctx context.Context, s *replay.Scenario, mark float64) error {
	for i, shares := range rungs {
		f.replayer.allot(mark, 1/float64(min(2, len(rungs)-i)))
		tried, err := f.probe(ctx, s, shares, func(h Hour, share float64) float64 { return cmp.Or(h.CapacityKW, share*h.PowerKW) })
		if !tried || err != nil {
			return err
		}
	}
	return nil
}

// raise closes in on each hour's limit from below. An hour gets another chance at a
// capacity that it has failed, since the hours before it have changed.
func (f *search) raise(ctx context.Context, s *replay.Scenario, mark float64) error {
	for i, factors := range raises {
		f.replayer.allot(mark, 1/float64(len(raises)-i))
		if _, err := f.probe(ctx, s, factors, func(h Hour, factor float64) float64 { return factor * h.CapacityKW }); err != nil {
			return err
		}
	}
	return nil
}

// probe tries a schedule for each of two falling settings, and gives each hour the most
// that passes. It reports false if there is nothing new to try.
func (f *search) probe(ctx context.Context, s *replay.Scenario, settings [2]float64, capacity func(Hour, float64) float64) (bool, error) {
	var candidates [2]schedule
	for i, setting := range settings {
		for h, hour := range f.Hours {
			if f.open[h] {
				candidates[i][h] = min(round(capacity(hour, setting)), hour.PowerKW)
			}
		}
	}
	if candidates[0] == f.schedule() {
		return false, nil
	}
	trials, err := f.replayer.try(ctx, s, candidates[:]...)
	for _, t := range trials {
		for h, o := range t.outcomes {
			hour, kw := &f.Hours[h], t.kw[h]
			hour.BestScore = max(hour.BestScore, o.Score)
			switch missed := f.Goal.missed(o); {
			case kw <= hour.CapacityKW:
			case missed == "":
				if hour.CapacityKW = kw; kw == hour.PowerKW {
					hour.Limit = Power
				}
			case hour.CapacityKW > 0 || missed != Score || hour.BestScore < f.Goal.Score:
				// Otherwise the score was within reach, and something else stood in the way.
				hour.Limit = missed
			}
		}
	}
	return true, err
}

// round cuts a capacity to three digits, and to tenths of a kW.
func round(kw float64) float64 {
	tenths := math.Floor(10*kw + 1e-6)
	unit := math.Pow10(max(0, int(math.Log10(max(tenths, 1)))-2))
	return math.Floor(tenths/unit) * unit / 10
}
