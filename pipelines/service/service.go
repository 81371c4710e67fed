// Package service is the long-running gridloop: the live units with everything around
// them, from the broker to the dashboard.
package service

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net/http"
	"path/filepath"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/pipelines/broker"
	"github.com/gridloop/gridloop/pipelines/web"
	"github.com/gridloop/gridloop/wire"
)

const (
	reopenEvery     = time.Second
	shutdownTimeout = 2 * time.Second
)

// Options says what a service runs. Without nats.listen, the embedded server opens no socket.
type Options struct {
	Config   config.Config
	Networks pipelines.Networks
	Version  string
	Logger   *slog.Logger
}

// Service is a running gridloop.
type Service struct {
	Options
	// Broker is its NATS server, and DashboardURL the address of its pages.
	Broker       *broker.Broker
	DashboardURL string

	js      jetstream.JetStream
	units   []*handlers.Unit
	web     *web.Server
	http    *http.Server
	session atomic.Pointer[session] // nil between two
}

// Start returns once the units have caught up on their logs and act on the present.
func Start(ctx context.Context, o Options) (*Service, error) {
	s := &Service{Options: o, units: pipelines.Units(o.Config, o.Networks)}
	if err := s.start(ctx); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func (s *Service) start(ctx context.Context) error {
	s.warnOfCleartext()
	if err := s.serveHTTP(); err != nil {
		return err
	}
	if err := s.connect(ctx); err != nil {
		return err
	}
	first, err := s.open(ctx, 0)
	if err != nil {
		return err
	}
	for first.live.Behind() != "" {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-first.live.Done():
			return first.live.Err()
		case <-time.After(10 * time.Millisecond):
		}
	}
	return nil
}

func (s *Service) connect(ctx context.Context) error {
	c := s.Config
	o, err := pipelines.BrokerOptions(c.NATS)
	if err != nil {
		return err
	}
	if o.MQTTTLS, err = c.MQTT.LoadTLS(); err != nil {
		return err
	}
	o.MQTTListen, o.Logger = c.MQTT.Listen, s.Logger
	o.StoreDir = filepath.Clean(string(cmp.Or(c.DataDir, config.DefaultDataDir)))
	if s.Broker, err = broker.Open(o); err != nil {
		return err
	}
	nc, err := s.Broker.Connect("gridloop", nats.NoEcho())
	if err != nil {
		return err
	}
	if err := pipelines.Claim(ctx, nc, pipelines.PurposeLive); err != nil {
		return err
	}
	if s.js, err = jetstream.New(nc); err != nil {
		return err
	}
	return pipelines.RejectStrays(nc, s.units)
}

// Run returns when ctx ends. If the server loses the logs meanwhile, it makes new
// ones, and the units go on with the state that they have.
func (s *Service) Run(ctx context.Context) {
	for current := s.session.Load(); ; {
		select {
		case <-ctx.Done():
			return
		case <-current.live.Done():
		}
		s.Logger.Error("starting the handlers again", "reason", current.live.Err())
		epoch, firing := current.live.Epoch, current.notifier.Firing()
		s.session.Swap(nil).close()
		for current = nil; current == nil; {
			var err error
			if current, err = s.open(ctx, epoch); err != nil {
				s.Logger.Warn("the handlers can't start yet", "error", err)
				select {
				case <-ctx.Done():
					return
				case <-time.After(reopenEvery):
				}
			}
		}
		for _, a := range firing {
			s.announce(ctx, a) // the new logs know nothing of it
		}
	}
}

// Close saves the units' state and stops everything. Call it after Run has returned.
func (s *Service) Close() {
	if current := s.session.Swap(nil); current != nil {
		current.close()
	}
	if s.http != nil {
		s.web.Close()
		ctx, cancel := context.WithTimeout(context.Background(), shutdownTimeout)
		defer cancel()
		if s.http.Shutdown(ctx) != nil {
			_ = s.http.Close()
		}
	}
	if s.Broker != nil {
		s.Broker.Close()
	}
}

func (s *Service) publish(ctx context.Context, m wire.Message) error {
	if s.session.Load() == nil {
		return errors.New("the handlers are not running")
	}
	_, err := pipelines.Publish(ctx, s.js, m)
	return err
}
