package service

import (
	"context"
	"time"
)

// catchUpPoll is how often Start looks whether the units have caught up.
const catchUpPoll = 10 * time.Millisecond

// startAlone starts every unit, and waits until they act on the present.
func (s *Service) startAlone(ctx context.Context) error {
	if err := s.open(ctx, nil); err != nil {
		return err
	}
	if err := s.observe(ctx); err != nil {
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

// runAlone returns when ctx ends. If the server loses the logs meanwhile, it makes new ones, and
// the units go on with the state that they have.
func (s *Service) runAlone(ctx context.Context) {
	for {
		live := s.session.Load().live
		select {
		case <-ctx.Done():
			return
		case <-live.Done():
		}
		s.Logger.Error("starting the handlers again", "reason", live.Err())
		firing := s.firing()
		s.closeSession()
		for err := s.open(ctx, nil); err != nil; err = s.open(ctx, nil) {
			s.Logger.Warn("the handlers can't start yet", "error", err)
			if !waitToReopen(ctx) {
				return
			}
		}
		for _, a := range firing {
			s.announce(ctx, a) // the new logs know nothing of it
		}
	}
}
