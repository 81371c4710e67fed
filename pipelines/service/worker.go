package service

import (
	"context"
	"slices"

	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/wire"
)

// runAsWorker runs the shards whose leases this worker holds, until ctx ends. It starts them all anew
// whenever they change. While the leases can't be renewed it goes on with what it has: the log
// tells it if another worker has taken over.
func (s *Service) runAsWorker(ctx context.Context) {
	for lastErr := ""; ctx.Err() == nil; {
		// This comes first, so that a deposed worker starts again only on a later renewal.
		if n := s.session.Load(); n != nil && n.live != nil && n.live.Ended() {
			s.Logger.Warn("the handlers have stopped", "reason", n.live.Err())
			s.closeSession()
		}
		held, err := s.leases.Next(ctx)
		switch n := s.session.Load(); {
		case err != nil:
			if ctx.Err() == nil && err.Error() != lastErr {
				s.Logger.Warn("the leases can't be renewed", "error", err)
			}
			lastErr = err.Error()
		case n == nil && len(held) == 0, n != nil && slices.Equal(n.shards, held):
			s.failing.Store(nil)
		case n != nil:
			s.Logger.Info("the leases have changed", "shards", held)
			s.closeSession()
		default:
			if err := s.open(ctx, held); err != nil && ctx.Err() == nil {
				s.Logger.Warn("the shards can't start yet", "shards", held, "error", err)
				s.failing.Store(new(err.Error()))
			}
		}
	}
}

// leasable returns what says which shards the role has. A recorder's are the parties whose
// logs its account has.
func (s *Service) leasable() func(context.Context) []string {
	if s.Role != pipelines.RoleRecorder {
		return func(context.Context) []string { return s.shards }
	}
	var shards []string
	return func(ctx context.Context) []string {
		for _, p := range wire.Parties() {
			if !slices.Contains(shards, string(p)) {
				if _, err := s.js.Stream(ctx, p.Stream()); err == nil {
					shards = append(shards, string(p))
				}
			}
		}
		return shards
	}
}

// leads reports whether the holder of these shards does what a party needs done once:
// delivering alerts, watching files and rejecting strays.
func (s *Service) leads(shards []string) bool {
	switch s.Role {
	case pipelines.RoleSubstation, pipelines.RoleRecorder:
		return false
	case pipelines.RoleAggregator, pipelines.RoleUtility:
		return slices.Contains(shards, s.shards[0])
	}
	return true
}
