package service

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/pipelines/notify"
	"github.com/gridloop/gridloop/wire"
)

// liveRun is the recorder's run tag unless one is configured.
const liveRun = "live"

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
	s.closeOrphans(ctx, n.notifier.Firing())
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
	}
	for _, f := range files(c) {
		n.running.Go(func() { f.Run(ctx, s.publish, s.Logger) })
	}
	n.running.Go(func() {
		if err := s.web.Follow(ctx, js); err != nil && ctx.Err() == nil {
			s.Logger.Error("the dashboard stopped following the logs", "error", err)
		}
	})
	return nil
}

// closeOrphans resolves the incidents of fleets and feeders that are no longer configured.
// No unit is left that could.
func (s *Service) closeOrphans(ctx context.Context, firing []wire.Alert) {
	for _, a := range firing {
		if slices.ContainsFunc(s.Config.Fleets, func(f config.Fleet) bool { return f.ID == a.Fleet }) || s.Networks[a.Feeder] != nil {
			continue
		}
		a.Time, a.State, a.Summary = time.Now().UTC(), wire.Resolved, "Closed because it was removed from the configuration."
		s.announce(ctx, a)
	}
}

func (s *Service) announce(ctx context.Context, a wire.Alert) {
	if err := s.publish(ctx, a); err != nil {
		s.Logger.Warn("an alert was not logged", "subject", a.Subject(), "error", err)
	}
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
