package sizing

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/table"
	"github.com/gridloop/gridloop/pipelines/awards"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/signal"
)

// A replayer replays schedules, and reports its progress.
type replayer struct {
	seller  string
	zone    *time.Location
	replays int
	notes   []string

	mu              sync.Mutex
	progress        func(float64)
	done, perReplay float64 // shares of the whole work
}

func newReplayer(s *replay.Scenario, progress func(float64)) (*replayer, error) {
	sellers := s.Config.Sellers()
	if len(sellers) != 1 {
		return nil, fmt.Errorf("sizing needs one fleet or a portfolio, not %d sellers", len(sellers))
	}
	zone, err := table.LoadZone(cmp.Or(s.Config.Signal.Zone, signal.DefaultZone))
	return &replayer{seller: sellers[0], zone: zone, progress: progress}, err
}

// allot gives the next replays the given share of the progress that is left up to mark.
func (b *replayer) allot(mark, share float64) { b.perReplay = (mark - b.done) * share }

func (b *replayer) advance(ofReplay float64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.done += ofReplay * b.perReplay
	b.progress(b.done)
}

// A trial is a schedule and how it went.
type trial struct {
	kw       schedule
	outcomes [24]Outcome
}

// try replays s under each schedule, all at once.
func (b *replayer) try(ctx context.Context, s *replay.Scenario, schedules ...schedule) ([]trial, error) {
	schedules = slices.Compact(schedules)
	b.replays += len(schedules)
	b.perReplay /= float64(len(schedules))
	tallies, errs := make([]tally, len(schedules)), make([]error, len(schedules))
	var running sync.WaitGroup
	for i, kw := range schedules {
		awarded := *s
		awarded.Awards = awards.Hourly(b.seller, b.zone, kw)
		tallies[i] = tally{replayer: b, scenario: s}
		running.Go(func() { errs[i] = awarded.Drive(ctx, awarded.Direct(), &tallies[i]) })
	}
	running.Wait()

	trials := make([]trial, len(schedules))
	for i, t := range tallies {
		trials[i] = trial{schedules[i], t.outcomes()}
		if _, collapsed := errors.AsType[*grid.DivergedError](errs[i]); collapsed && schedules[i] != (schedule{}) {
			trials[i].outcomes = [24]Outcome{} // no hour of such a day is safe
		} else if errs[i] != nil {
			return nil, errs[i]
		}
		for _, note := range t.remarks {
			if len(b.notes) < maxNotes && !slices.Contains(b.notes, note) {
				b.notes = append(b.notes, note)
			}
		}
	}
	return trials, nil
}

// maxNotes bounds the replays' remarks, which tend to differ only in their figures.
const maxNotes = 3
