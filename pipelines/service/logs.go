package service

import (
	"context"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/wait"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/pipelines/broker"
	"github.com/gridloop/gridloop/pipelines/web"
	"github.com/gridloop/gridloop/wire"
)

// logsReport is what was last seen of the role's logs.
type logsReport struct {
	extents []web.LogExtent
	problem string // why a log stores nothing, or ""
}

// openLogs makes sure that the role's logs exist, with c's retention.
func (s *Service) openLogs(ctx context.Context, c config.Config) error {
	for _, p := range s.Role.Parties() {
		if _, err := pipelines.OpenLog(ctx, s.js, p, c.Retention.OrDefaults()); err != nil {
			return err
		}
	}
	return nil
}

// upgradeLogs does what the server allows of pipelines.UpgradeLog, and reports whether it turned
// compression on.
func (s *Service) upgradeLogs(ctx context.Context, js jetstream.JetStream) (compressed bool) {
	for _, p := range s.Role.Parties() {
		turnedOn, err := pipelines.UpgradeLog(ctx, js, p, s.Config.Retention.OrDefaults())
		if err != nil && ctx.Err() == nil {
			s.Logger.Warn("the log keeps its present size, and may reach back less far than configured", "error", err)
		}
		compressed = compressed || turnedOn
	}
	return compressed
}

// watchLogs keeps the report on the logs up to date until ctx ends, and upgrades each new log.
func (s *Service) watchLogs(ctx context.Context, js jetstream.JetStream) {
	var newest, upgraded time.Time // times of creation
	for again := true; again; again = wait.For(ctx, retryEvery) == nil {
		var report logsReport
		for _, p := range s.Role.Parties() {
			log, err := js.Stream(ctx, p.Stream())
			if err != nil {
				continue // other checks tell of a server or a log that is away
			}
			info := log.CachedInfo()
			extent := web.LogExtent{Party: string(p), Bytes: info.State.Bytes, MaxBytes: info.Config.MaxBytes}
			if info.State.Msgs > 0 {
				extent.Seconds = max(0, time.Since(info.State.FirstTime).Seconds())
			}
			report.extents = append(report.extents, extent)
			if err := s.probe(ctx, js, p, info.State.LastTime); err != nil {
				report.problem = fmt.Sprintf("the %s's log stores nothing: %v", p, err)
			}
			if created := broker.Created(info); created.After(newest) {
				newest = created
			}
		}
		s.logs.Store(&report)
		if newest.After(upgraded) && s.session.Load() != nil {
			upgraded = newest
			s.upgradeLogs(ctx, js)
		}
	}
}

// probe finds out why a log has had no tick for a while, by sending one.
func (s *Service) probe(ctx context.Context, js jetstream.JetStream, p wire.Party, lastLogged time.Time) error {
	if s.session.Load() == nil || time.Since(lastLogged) < stalledAfter {
		return nil
	}
	_, err := pipelines.Publish(ctx, js, wire.Tick{Party: p, Time: time.Now().UTC()})
	return err
}
