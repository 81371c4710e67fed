package service

import (
	"context"
	"slices"
	"time"

	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/wire"
)

const (
	// A worker that stands aside waits before it asks for shards again, twice as long after each
	// failure, because every change of shards costs the other workers a step.
	firstRetryAfter = 5 * time.Second
	lastRetryAfter  = 10 * time.Minute
)

// retryPlan says when a worker whose shards didn't start tries again. It is zero for any other.
type retryPlan struct {
	wait time.Duration
	at   time.Time
}

// standAside leaves this worker's shards to the others.
func (s *Service) standAside() {
	s.leases.StandAside(true)
	s.retry.wait = min(max(2*s.retry.wait, firstRetryAfter), lastRetryAfter)
	s.retry.at = time.Now().Add(s.retry.wait)
}

// rejoin asks for a share of the shards again.
func (s *Service) rejoin() {
	s.retry.at = time.Time{}
	s.failing.Store(nil)
	if s.leases != nil {
		s.leases.StandAside(false)
	}
}

// rejoinIfFit ends the standing aside when it is due, unless the logs still don't suit the configuration.
func (s *Service) rejoinIfFit(ctx context.Context) {
	if s.retry.at.IsZero() || time.Now().Before(s.retry.at) {
		return
	}
	if err := s.openLogs(ctx, s.Config); err != nil {
		s.failing.Store(new(err.Error()))
		s.retry.at = time.Now().Add(firstRetryAfter)
		return
	}
	s.rejoin()
}

// leasable returns a function that lists the role's shards, for the keeper of the leases. A recorder
// has one shard for each party whose log its account can see.
func (s *Service) leasable() func(context.Context) []string {
	if s.Role != pipelines.RoleRecorder {
		return func(context.Context) []string { return *s.offered.Load() }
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
