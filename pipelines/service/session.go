package service

import (
	"cmp"
	"context"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/pipelines/awards"
	"github.com/gridloop/gridloop/pipelines/notify"
)

const (
	// liveRun is the recorder's run tag unless one is configured.
	liveRun          = "live"
	checkInfluxEvery = 5 * time.Second
)

// session is everything that reads the logs. It lasts as long as they do.
type session struct {
	live      *pipelines.Live
	notifier  *notify.Notifier
	recorders *pipelines.Recorders // nil without InfluxDB

	stop    context.CancelFunc
	running sync.WaitGroup
}

// open starts a session with an epoch above the given one, and makes it the current.
func (s *Service) open(ctx context.Context, afterEpoch uint64) (*session, error) {
	live, err := pipelines.StartLive(ctx, s.js, pipelines.LiveOptions{Config: s.Config, Units: s.units, AfterEpoch: afterEpoch, Logger: s.Logger})
	if err != nil {
		return nil, err
	}
	n := &session{live: live}
	ctx, n.stop = context.WithCancel(context.WithoutCancel(ctx))
	if err := s.attach(ctx, n); err != nil {
		n.close()
		return nil, err
	}
	s.session.Store(n)
	s.Logger.Info("handlers started", "epoch", live.Epoch, "mode", s.Config.Mode, "units", len(s.units))
	return n, nil
}

// attach starts the readers that must never delay a command, on their own connection.
func (s *Service) attach(ctx context.Context, n *session) error {
	c := s.Config
	nc, err := s.Broker.Connect("gridloop-observers")
	if err != nil {
		return err
	}
	n.running.Go(func() {
		<-ctx.Done()
		nc.Close()
	})
	js, err := jetstream.New(nc)
	if err != nil {
		return err
	}
	n.notifier, err = notify.Start(ctx, js, notify.Options{
		Webhook: string(c.Notify.Webhook), Alertmanager: string(c.Notify.Alertmanager), DashboardURL: s.DashboardURL, Logger: s.Logger,
	})
	if err != nil {
		return err
	}
	if c.Influx.URL != "" {
		c.Influx.Run = cmp.Or(c.Influx.Run, liveRun)
		if n.recorders, err = pipelines.StartRecorders(ctx, s.Broker, c.Influx, s.Networks, s.Logger); err != nil {
			return err
		}
		// Control doesn't wait for InfluxDB. The check also creates the database.
		n.running.Go(func() {
			for first := true; ; first = false {
				err := pipelines.CheckInflux(ctx, c.Influx)
				if err == nil {
					return
				}
				if first {
					s.Logger.Warn("recording waits for InfluxDB", "error", err)
				}
				select {
				case <-ctx.Done():
					return
				case <-time.After(checkInfluxEvery):
				}
			}
		})
	}
	if c.Awards.File != "" {
		n.running.Go(func() { awards.Watch(ctx, c, s.publish, s.Logger) })
	}
	n.running.Go(func() {
		if err := s.web.Follow(ctx, js); err != nil && ctx.Err() == nil {
			s.Logger.Error("the dashboard stopped following the logs", "error", err)
		}
	})
	return nil
}

func (n *session) close() {
	n.live.Close()
	if n.notifier != nil {
		n.notifier.Close()
	}
	if n.recorders != nil {
		n.recorders.Close()
	}
	n.stop()
	n.running.Wait()
}
