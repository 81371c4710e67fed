package service

import (
	"context"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/wire"
)

// observe feeds the dashboard until ctx ends, whatever the process runs meanwhile.
func (s *Service) observe(ctx context.Context, js jetstream.JetStream) {
	keep := func(job string, run func() error) {
		s.observing.Go(func() {
			for {
				s.Logger.Debug(job+" has stopped", "error", run())
				select {
				case <-ctx.Done():
					return
				case <-time.After(reopenEvery):
				}
			}
		})
	}
	for _, p := range s.Role.Parties() {
		keep("the dashboard's reader", func() error { return s.web.Follow(ctx, js, p) })
		if s.Role != "" {
			keep("the dashboard's list of incidents", func() error { return s.mirror.Follow(ctx, js, p) })
		}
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
