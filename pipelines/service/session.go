package service

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/pipelines/notify"
	"github.com/gridloop/gridloop/wire"
)

// liveRun is the recorder's run tag unless one is configured.
const liveRun = "live"

// session is the work of one set of shards, or all of it. It lasts no longer than the logs.
type session struct {
	shards    []string
	live      *pipelines.Live      // nil for a recorder
	notifier  *notify.Notifier     // nil unless this process does its party's one-off work; see leads
	delivers  bool                 // whether its notifier has a target
	recorders *pipelines.Recorders // nil unless it records

	stop    context.CancelFunc
	running sync.WaitGroup
}

// open starts a session, and makes it the current one.
func (s *Service) open(ctx context.Context, shards []string) error {
	n := &session{shards: shards}
	var lasting context.Context
	lasting, n.stop = context.WithCancel(context.WithoutCancel(ctx))
	err := s.startUnits(ctx, n)
	if err == nil && s.leads(shards) {
		err = s.lead(lasting, n)
	}
	if err == nil {
		err = s.record(lasting, n)
	}
	if err != nil {
		n.close()
		return err
	}
	s.session.Store(n)
	return nil
}

func (s *Service) startUnits(ctx context.Context, n *session) (err error) {
	if s.Role == pipelines.RoleRecorder {
		return nil
	}
	units := slices.DeleteFunc(slices.Clone(s.units), func(u *handlers.Unit) bool { return s.Role.IsWorker() && !slices.Contains(n.shards, u.Shard) })
	n.live, err = pipelines.StartLive(ctx, s.js, pipelines.LiveOptions{
		Config: s.Config, Units: units, Role: s.Role, Shards: n.shards, AfterEpoch: s.epoch, Logger: s.Logger,
	})
	if err == nil {
		s.epoch = n.live.Epoch
		s.Logger.Info("handlers started", "epoch", s.epoch, "mode", s.Config.Mode, "units", len(units))
	}
	return err
}

// lead starts the work that only one of a party's processes does: delivering alerts, watching files
// and rejecting strays.
func (s *Service) lead(ctx context.Context, n *session) error {
	c := s.Config
	js, err := s.observer()
	if err != nil {
		return err
	}
	context.AfterFunc(ctx, js.Conn().Close)
	strays, err := pipelines.RejectStrays(s.js.Conn(), s.units, s.Role.Parties())
	if err != nil {
		return err
	}
	n.running.Go(func() { strays.Run(ctx) })
	n.notifier, err = notify.Start(ctx, js, notify.Options{
		Parties: s.Role.Parties(), DashboardURL: s.DashboardURL, Logger: s.Logger,
		Webhook: string(c.Notify.Webhook), Alertmanager: string(c.Notify.Alertmanager),
	})
	if err != nil {
		return err
	}
	n.delivers = c.Notify.Webhook != "" || c.Notify.Alertmanager != ""
	if s.serves(wire.Aggregator) {
		for _, f := range files(c) {
			n.running.Go(func() { f.Run(ctx, s.publish, s.Logger) })
		}
	}
	s.closeOrphans(ctx, n.notifier.Firing())
	return nil
}

// record starts copying logs to InfluxDB, if that is part of the role.
func (s *Service) record(ctx context.Context, n *session) (err error) {
	c, parties, networks := s.Config.Influx, wire.Parties(), s.Networks
	if c.URL == "" || !s.Role.Does(pipelines.RoleRecorder) {
		return nil
	}
	if s.Role == pipelines.RoleRecorder {
		parties = slices.DeleteFunc(parties, func(p wire.Party) bool { return !slices.Contains(n.shards, string(p)) })
		if slices.Contains(parties, wire.Utility) { // the aggregator's recorder doesn't have the files
			networks, err = pipelines.LoadNetworks(s.Config)
			if err != nil {
				return err
			}
		}
	}
	c.Run = cmp.Or(c.Run, liveRun)
	n.recorders, err = pipelines.StartRecorders(ctx, s.Broker, c, parties, networks, s.Logger)
	return err
}

func (s *Service) closeSession() {
	if n := s.session.Swap(nil); n != nil {
		n.close()
	}
}

// closeOrphans resolves the incidents of fleets and feeders that are no longer configured.
// No unit is left that could.
func (s *Service) closeOrphans(ctx context.Context, firing []wire.Alert) {
	for _, a := range firing {
		ofPortfolio := s.Config.Portfolio != nil && s.Config.Portfolio.ID == a.Fleet
		ofFleet := slices.ContainsFunc(s.Config.Fleets, func(f config.Fleet) bool { return f.ID == a.Fleet })
		if ofPortfolio || ofFleet || s.Networks[a.Feeder] != nil {
			continue
		}
		a.Time, a.State, a.Summary = time.Now().UTC(), wire.Resolved, "Closed because it was removed from the configuration."
		a.Update = false
		s.announce(ctx, a)
	}
}

func (s *Service) announce(ctx context.Context, a wire.Alert) {
	if err := s.publish(ctx, a); err != nil {
		s.Logger.Warn("an alert was not logged", "subject", a.Subject(), "error", err)
	}
}

func (n *session) close() {
	if n.live != nil {
		n.live.Close()
	}
	if n.notifier != nil {
		n.notifier.Close()
	}
	if n.recorders != nil {
		n.recorders.Close()
	}
	n.stop()
	n.running.Wait()
}
