package service

import (
	"context"
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/wait"
	"github.com/gridloop/gridloop/wire"
)

const (
	// catchUpPoll is how often Start looks whether the units have caught up.
	catchUpPoll = 10 * time.Millisecond
	// supervisePoll is how often a service without leases looks whether its units still run.
	supervisePoll = 100 * time.Millisecond
)

// startAlone starts every unit, and waits until they act on the present.
func (s *Service) startAlone(ctx context.Context) error {
	if err := s.open(ctx, nil); err != nil {
		return err
	}
	if err := s.observe(ctx); err != nil {
		return err
	}
	if err := s.answerRestores(); err != nil {
		return err
	}
	for live := s.session.Load().live; live.Behind() != ""; {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-live.Done():
			return live.Err()
		case <-time.After(catchUpPoll):
		}
	}
	return nil
}

// Run keeps the units running until ctx ends. If the server loses the logs, it makes new ones, and
// the units go on with the state that they have.
//
// A worker runs the shards whose leases it holds, and starts them all anew whenever they change.
// While the leases can't be renewed it goes on with what it has: the log tells it if another worker
// has taken over.
func (s *Service) Run(ctx context.Context) {
	var (
		lastErr string
		firing  []wire.Alert // the incidents that were open when the units stopped, to be logged again in new logs
	)
	for ctx.Err() == nil {
		select {
		case request := <-s.requests:
			request(ctx)
		default:
		}
		// This comes before the renewal, so that a worker that was taken over starts only on a later one.
		if n := s.session.Load(); n != nil && n.live != nil && n.live.Ended() {
			s.Logger.Warn("the handlers have stopped", "reason", n.live.Err())
			if !s.Role.IsWorker() {
				firing = s.firing()
			}
			s.closeSession()
		}
		shards, hasWork, err := s.nextShards(ctx)
		switch n := s.session.Load(); {
		case err != nil:
			if ctx.Err() == nil && err.Error() != lastErr {
				s.Logger.Warn("the leases can't be renewed", "error", err)
			}
			lastErr = err.Error()
		case n == nil && !hasWork:
			s.rejoinIfFit(ctx)
		case n == nil:
			if s.reopen(ctx, shards) {
				for _, a := range firing {
					s.announce(ctx, a)
				}
				firing = nil
			}
		case !slices.Equal(n.shards, shards):
			s.Logger.Info("the leases have changed", "shards", shards)
			s.closeSession()
		}
	}
}

// nextShards waits a moment, and returns what this process should run then. A service without a
// role names no shards, and runs everything.
func (s *Service) nextShards(ctx context.Context) (shards []string, hasWork bool, err error) {
	if s.leases != nil {
		shards, err = s.leases.Next(ctx)
		return shards, len(shards) > 0, err
	}
	_ = wait.For(ctx, supervisePoll) // the context's error is returned below
	return nil, time.Now().After(s.heldUntil), ctx.Err()
}

// reopen makes one attempt to start a session, and reports whether it runs.
func (s *Service) reopen(ctx context.Context, shards []string) bool {
	err := s.open(ctx, shards)
	switch {
	case err == nil:
		s.retry = retryPlan{}
		s.rejoin()
	case ctx.Err() != nil:
	case s.Role.IsWorker():
		s.Logger.Warn("the shards can't start yet, and are left to any other worker", "shards", shards, "error", err)
		s.failing.Store(new(err.Error()))
		s.standAside()
	default:
		s.Logger.Warn("the handlers can't start yet", "error", err)
		s.failing.Store(new(err.Error()))
		_ = wait.For(ctx, retryEvery) // Run sees for itself if ctx has ended
	}
	return err == nil
}

// ask has Run call request, and waits until Run has taken it or ctx ends.
func (s *Service) ask(ctx context.Context, request func(context.Context)) {
	select {
	case s.requests <- request:
	case <-ctx.Done():
	}
}

// rebuild stops the units and the dashboard's readers, calls change while nothing reads the
// configuration, and makes both anew. The units then start from their snapshots.
func (s *Service) rebuild(ctx context.Context, change func()) {
	s.closeSession()
	s.closeObservers()
	change()
	s.buildUnits()
	s.newDashboard()
	for ctx.Err() == nil {
		err := s.observe(ctx)
		if err == nil {
			return
		}
		s.Logger.Warn("the dashboard can't read the logs yet", "error", err)
		_ = wait.For(ctx, retryEvery) // the loop ends with ctx
	}
}
