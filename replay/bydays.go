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

// RecordDays replays each of [Scenario.Days] separately, on all cores and without a broker. It writes the
// results to c, and closes c. A day that fails doesn't stop the others; the error then says why the files are
// partial. Progress is called with the share of the work that is done, never twice at once.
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
		progress(float64(done) / float64(s.length()))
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
	summary, closeErr := c.Close(errorText(err))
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
	summary, err := s.Record(ctx, s.Direct(), stepCounter{w, func() { advance(s.Config.Step) }}, w)
	c.AddDay(s.Date(), w, summary)
	if err != nil {
		return fmt.Errorf("%s: %w", s.Date(), err)
	}
	return nil
}

// stepCounter is an Observer that also calls a function at each step.
type stepCounter struct {
	Observer
	count func()
}

func (c stepCounter) Add(s report.Step) error {
	c.count()
	return c.Observer.Add(s)
}
