package service

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gridloop/gridloop/pipelines"
)

const (
	// A request on holdSubject stops a service's units for holdLasts, and one on releaseSubject
	// starts them again.
	holdSubject    = "gridloop-restore.hold"
	releaseSubject = "gridloop-restore.release"

	holdLasts      = 30 * time.Second
	renewHoldEvery = time.Second
)

// Hold keeps the service on nc's server, if there is one, away from its streams until release is
// called. The service then starts from what the streams hold. Workers can't be held.
func Hold(ctx context.Context, nc *nats.Conn) (release func(), err error) {
	purpose, err := pipelines.Presence(ctx, nc)
	switch {
	case err != nil:
		return nil, err
	case purpose == "":
		return func() {}, nil
	case purpose != pipelines.PurposeLive:
		return nil, fmt.Errorf("a gridloop %.20s is using the NATS server; stop every one first", purpose)
	}
	if _, err := nc.Request(holdSubject, nil, holdLasts); err != nil {
		return nil, fmt.Errorf("the running service doesn't make way, so stop it first: %w", err)
	}
	holding, stop := context.WithCancel(context.WithoutCancel(ctx))
	var renewing sync.WaitGroup
	renewing.Go(func() {
		for ticks := time.Tick(renewHoldEvery); ; {
			select {
			case <-holding.Done():
				return
			case <-ticks:
				_ = nc.Publish(holdSubject, nil) // a later one may get through
			}
		}
	})
	return func() {
		stop()
		renewing.Wait()
		_, _ = nc.Request(releaseSubject, nil, holdLasts) // or else the hold lapses
	}, nil
}

// answerRestores is the service's side of Hold.
func (s *Service) answerRestores() error {
	_, err := s.js.Conn().Subscribe("gridloop-restore.*", func(m *nats.Msg) {
		ctx, cancel := context.WithTimeout(context.Background(), holdLasts)
		defer cancel()
		s.ask(ctx, func(ctx context.Context) {
			s.setHold(ctx, m.Subject == holdSubject)
			if err := m.Respond(nil); err != nil && !errors.Is(err, nats.ErrMsgNoReply) {
				s.Logger.Warn("a restore was not answered", "error", err)
			}
		})
	})
	return err
}

func (s *Service) setHold(ctx context.Context, held bool) {
	wasHeld := time.Now().Before(s.heldUntil)
	if held != wasHeld {
		s.Logger.Warn("a restore has the streams", "finished", !held)
		s.rebuild(ctx, func() {})
	}
	s.heldUntil = time.Time{}
	if held {
		s.heldUntil = time.Now().Add(holdLasts)
		s.failing.Store(new("stopped for a restore"))
	}
}
