package sizing

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/gridloop/gridloop/replay"
)

// A cut is the pair of factors that one round tries on the hours that fail.
type cut [2]float64

var (
	// patient serves where a replay is cheap. Any change redraws the chance in every later
	// hour, so those near their limit take turns to fail.
	patient = slices.Concat(slices.Repeat([]cut{{0.97, 0.94}}, 6), slices.Repeat([]cut{{0.94, 0.88}}, 6), slices.Repeat([]cut{{0.85, 0.7}}, 4), slices.Repeat([]cut{{0.5, 0}}, 4))
	// hasty serves where it is dear.
	hasty = []cut{{0.9, 0.75}}
)

// stubborn is the number of failures after which the hour before is cut as well.
const stubborn = 3

// settle replays the schedule, and applies the cuts in turn while an hour fails. It
// returns the trial of the schedule that it ends with.
func (f *search) settle(ctx context.Context, s *replay.Scenario, mark float64, cuts []cut) (trial, error) {
	const margin = 0.97 // of the first alternative
	candidates := [2]schedule{f.schedule(), f.schedule()}
	for h, hour := range f.Hours {
		if hour.Limit != Power {
			candidates[1][h] = round(margin * hour.CapacityKW)
		}
	}
	var failures [24]int
	for i := 0; ; i++ {
		f.replayer.allot(mark, 1/float64(min(5, len(cuts)+1-i)))
		trials, err := f.replayer.try(ctx, s, candidates[:]...)
		if err != nil {
			return trial{}, err
		}
		best := slices.MaxFunc(trials, f.compare)
		for h, kw := range best.kw {
			f.Hours[h].CapacityKW = kw
		}
		failed := f.failed(best)
		if len(failed) == 0 || i == len(cuts) {
			return best, nil
		}
		candidates = [2]schedule{best.kw, best.kw}
		reduce := func(h int, why Limit) {
			f.Hours[h].Limit = why
			for j, factor := range cuts[i] {
				candidates[j][h] = round(factor * best.kw[h])
			}
		}
		for _, h := range failed {
			failures[h]++
			if before, ok := offeredBefore(best.kw, h); ok && (best.kw[h] == 0 || failures[h]%stubborn == 0) && !slices.Contains(failed, before) {
				reduce(before, LaterHour)
			}
			if best.kw[h] > 0 {
				reduce(h, f.Goal.missed(best.outcomes[h]))
			}
		}
	}
}

// offeredBefore returns the last hour with an offer before h, which may be the day before's.
func offeredBefore(kw schedule, h int) (int, bool) {
	for back := 1; back < len(kw); back++ {
		if before := (h - back + len(kw)) % len(kw); kw[before] > 0 {
			return before, true
		}
	}
	return 0, false
}

// failed returns the hours that miss the goal. One without an offer has no score, but
// can suffer from the rebound of another.
func (f *search) failed(t trial) (hours []int) {
	for h, o := range t.outcomes {
		goal := f.Goal
		if t.kw[h] == 0 {
			goal.Score = 0
		}
		if f.open[h] && goal.missed(o) != "" {
			hours = append(hours, h)
		}
	}
	return hours
}

// compare prefers the trial with fewer failures.
func (f *search) compare(a, b trial) int { return len(f.failed(b)) - len(f.failed(a)) }

// conclude takes the figures of t, and withdraws the hours that still fail in it.
func (f *search) conclude(t trial) {
	for h, o := range t.outcomes {
		f.Hours[h].Outcome, f.Hours[h].BestScore = o, max(f.Hours[h].BestScore, o.Score)
	}
	var names []string
	for _, h := range f.failed(t) {
		if hour := &f.Hours[h]; hour.CapacityKW > 0 {
			hour.CapacityKW, hour.Limit, hour.Score = 0, f.Goal.missed(hour.Outcome), 0
		}
		names = append(names, clock(h))
	}
	if len(names) > 0 {
		f.Notes = append(f.Notes, fmt.Sprintf("the last replay still missed the goal at %s, where nothing is offered; the schedule was not replayed again", strings.Join(names, ", ")))
	}
}
