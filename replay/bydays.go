package replay

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gridloop/gridloop/replay/report"
)

// RecordDays replays the scenario's [Scenario.Days] on all cores into c, by calling the handlers
// directly, and closes c. A day that fails doesn't stop the others; the error says why the files are
// partial. It tells progress the share of the work that is done, one call at a time.
func (s *Scenario) RecordDays(ctx context.Context, c *report.Calendar, progress func(float64)) (report.Summary, error) {
	var (
		running errgroup.Group
		mu      sync.Mutex
		done    time.Duration
		readErr error
	)
	advance := func(by time.Duration) {
		mu.Lock()
		defer mu.Unlock()
		done += by
		progress(float64(done) / float64(s.End.Sub(s.Start)+s.Spacing))
	}
	running.SetLimit(runtime.GOMAXPROCS(0))
	for day, err := range s.Days() {
		readErr = err
		if err != nil || ctx.Err() != nil {
			break
		}
		running.Go(func() error { return day.recordDay(ctx, c, advance) })
	}
	err := cmp.Or(running.Wait(), readErr)
	if ctx.Err() != nil {
		err = ErrInterrupted
	}
	var why string
	if err != nil {
		why = err.Error()
	}
	summary, closeErr := c.Close(why)
	return summary, cmp.Or(closeErr, err)
}

func (s *Scenario) recordDay(ctx context.Context, c *report.Calendar, advance func(time.Duration)) error {
	if ctx.Err() != nil {
		return ErrInterrupted
	}
	w, err := c.NewDay(s.Date())
	if err != nil {
		return err
	}
	summary, err := s.Record(ctx, s.Direct(), counted{w, func() { advance(s.Config.Step) }}, w)
	c.AddDay(s.Date(), w, summary)
	if err != nil {
		return fmt.Errorf("%s: %w", s.Date(), err)
	}
	return nil
}

// counted is an Observer that also calls a function at each step.
type counted struct {
	Observer
	count func()
}

func (c counted) Add(s report.Step) error {
	c.count()
	return c.Observer.Add(s)
}
