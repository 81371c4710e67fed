package service

import (
	"context"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/wait"
	"github.com/gridloop/gridloop/wire"
)

// observe feeds the dashboard and watches the service, until closeObservers, whatever the
// process runs meanwhile.
func (s *Service) observe(ctx context.Context) error {
	js, err := s.observer()
	if err != nil {
		return err
	}
	ctx, s.stopObserving = context.WithCancel(context.WithoutCancel(ctx))
	context.AfterFunc(ctx, js.Conn().Close)
	s.observing.Go(func() { s.watchLogs(ctx, js) })
	s.observing.Go(func() { s.watchHealth(ctx) })
	keep := func(job string, run func() error) {
		s.observing.Go(func() {
			for again := true; again; again = wait.For(ctx, retryEvery) == nil {
				s.Logger.Debug(job+" has stopped", "error", run())
			}
		})
	}
	for _, p := range s.Role.Parties() {
		keep("the dashboard's reader", func() error { return s.web.Load().Follow(ctx, js, p) })
		if s.Role.IsWorker() {
			keep("the dashboard's list of incidents", func() error { return s.mirror.Follow(ctx, js, p) })
		}
	}
	return nil
}

func (s *Service) closeObservers() {
	if s.stopObserving != nil {
		s.stopObserving()
		s.observing.Wait()
	}
}

// shown returns the part of the configuration that the role's logs tell of.
func (s *Service) shown() config.Config {
	c := s.Config
	if !s.serves(wire.Utility) {
		c.Feeders = nil
	}
	if !s.serves(wire.Aggregator) {
		c.Fleets, c.Portfolio = nil, nil
	}
	return c
}

func (s *Service) firing() []wire.Alert {
	if n := s.session.Load(); n != nil && n.notifier != nil {
		return n.notifier.Firing()
	}
	return s.mirror.Firing()
}
