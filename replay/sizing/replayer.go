package sizing

import (
	"cmp"
	"context"
	"errors"
	"math"
	"runtime"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/pipelines/awards"
	"github.com/gridloop/gridloop/replay"
)

// maxNotes bounds the replays' remarks, which tend to differ only in their figures.
const maxNotes = 3

// A replayer replays days under schedules, and reports its progress.
type replayer struct {
	*Sizer
	replays int
	remarks []string

	mu              sync.Mutex
	progress        func(float64)
	done, perReplay float64 // shares of the whole work
}

// A trial is one day under one schedule.
type trial struct {
	day *day
	// scenario is the day's, or a quicker one like it.
	scenario *replay.Scenario
	kw       schedule

	hours []hourRun // in order
	// collapsed is whether a feeder's voltage collapsed, which ends the day early.
	collapsed bool
}

func (b *replayer) advance(ofReplay float64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.done += ofReplay * b.perReplay
	b.progress(b.done)
}

// try replays the trials on all cores, and fills in their results. Meanwhile the progress rises to mark, a
// share of the whole work.
func (b *replayer) try(ctx context.Context, trials []trial, mark float64) error {
	b.replays += len(trials)
	b.perReplay = (mark - b.done) / float64(len(trials))
	running, ctx := errgroup.WithContext(ctx)
	running.SetLimit(runtime.GOMAXPROCS(0))
	tallies := make([]*tally, len(trials))
	for i := range trials {
		t := &trials[i]
		tallies[i] = newTally(b, t)
		running.Go(func() error {
			awarded := *t.scenario
			awarded.Awards = awards.Hourly(b.seller, b.zone, t.kw)
			err := awarded.Drive(ctx, awarded.Direct(), tallies[i])
			t.hours = tallies[i].finish()
			_, t.collapsed = errors.AsType[*grid.DivergedError](err)
			if t.collapsed && t.kw != (schedule{}) {
				return nil
			}
			return err
		})
	}
	err := running.Wait()
	for _, t := range tallies {
		if t.trial.kw == (schedule{}) {
			continue // at its long step, the signal seems to jump
		}
		for _, note := range t.notes {
			if len(b.remarks) < maxNotes && !slices.Contains(b.remarks, note) {
				b.remarks = append(b.remarks, note)
			}
		}
	}
	return err
}

// forIdleReplay returns a quicker version of s for a replay with no award. Without commands the feeder
// needs no protection, and a longer step changes the result very little.
func forIdleReplay(s *replay.Scenario) *replay.Scenario {
	const longStep = 10 * time.Second
	bare := cmp.Or(s.Unprotected(), s)
	quick := *bare
	quick.Config.Step = max(s.Config.Step, longStep)
	if s.Config.HoldsReserve() || quick.Config.Validate() != nil {
		return bare
	}
	return &quick
}

// withQuickConstraints returns s with constraint sets that are computed from fewer samples, or nil if it has
// none to speed up. They aim at about the same risk as the default ones, with less confidence.
func withQuickConstraints(s *replay.Scenario) *replay.Scenario {
	const (
		unsafeSamples = 3.2 // expected at ε
		beta          = 0.2
	)
	quick := *s
	quick.Config.Feeders = slices.Clone(s.Config.Feeders)
	changed := false
	for i := range quick.Config.Feeders {
		f := &quick.Config.Feeders[i]
		samples := int(math.Ceil(unsafeSamples / f.Epsilon))
		if f.Coordination.Constrains() && (f.Method == config.Bisection || cmp.Or(f.Samples, math.MaxInt) > samples) {
			f.Method, f.Samples, f.Beta, changed = config.OrderStatistic, samples, max(f.Beta, beta), true
		}
	}
	if !changed {
		return nil
	}
	return &quick
}
