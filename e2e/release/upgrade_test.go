package release

import (
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/pipelines/archive"
	"github.com/gridloop/gridloop/wire"
)

// awardKW is within every example's rating, and is no example's own capacity.
const awardKW = 37.0

func TestEachExampleOfEachReleaseIsUpgraded(t *testing.T) {
	today := filepath.Join(t.TempDir(), "gridloop")
	build(t, repository, today)
	for _, commit := range commits {
		release, dir := programOf(t, commit), filepath.Join(sourceOf(t, commit), "examples")
		examples := must.Get(filepath.Glob(filepath.Join(dir, "*.yaml")))(t)
		examples = append(examples, must.Get(filepath.Glob(filepath.Join(dir, "*", "*.yaml")))(t)...)
		if len(examples) == 0 {
			t.Fatal("there is no example in " + dir)
		}
		for _, example := range examples {
			t.Run(commit[:7]+strings.TrimPrefix(example, dir), func(t *testing.T) {
				t.Parallel()
				upgrade(newSite(t, example), release, today)
			})
		}
	}
}

func upgrade(s *site, release, today string) {
	s.start(release)
	s.awaitCommands()
	s.award()
	s.stop()

	// A run begins with checkpoints, and those of the second hold all that the first has learnt.
	// A recording from there verifies only if today's handlers read that state as it was meant.
	s.start(release)
	restarted := time.Now().Format(time.RFC3339Nano)
	for range 3 { // the first command after a restart doesn't use all of the state
		s.awaitCommands()
	}
	s.control(wire.Pause)
	s.stop()
	s.verify(today, s.record(release, "whole"))
	beforeUpgrade := s.verify(today, s.record(release, "restarted", "--from", restarted))

	upgraded := time.Now()
	s.start(today)
	s.checkPaused(upgraded)
	s.checkSnapshotsTakenOver()
	s.control(wire.Resume)
	s.awaitCommands()
	s.checkAward(upgraded)
	s.stop()
	across := s.record(today, "across", "--from", restarted)
	if n := s.verify(today, across); n <= beforeUpgrade {
		s.t.Errorf("%d messages are reproduced across the upgrade, and %d before it", n, beforeUpgrade)
	}
	s.verify(today, across, "--config", configFile)
}

// awaitCommands waits until every fleet is sent a command or triggers for the present.
func (s *site) awaitCommands() {
	s.t.Helper()
	since, shadow := time.Now(), s.config.Mode == config.Shadow
	for _, f := range s.config.Fleets {
		if f.Regulates() {
			next(s, wire.Command{Fleet: f.ID, Shadow: shadow}, since, func(m wire.Command) bool { return m.Time.After(since) })
			continue
		}
		triggers := wire.Triggers{Substation: f.SubstationIDs()[0], Shadow: shadow}
		next(s, triggers, since, func(m wire.Triggers) bool { return m.Time.After(since) })
	}
}

func (s *site) reserveFleets() (ids []string) {
	for _, f := range s.config.Fleets {
		if !f.Regulates() {
			ids = append(ids, f.ID)
		}
	}
	return ids
}

// award replaces every configured capacity by awardKW, and waits until that shows.
func (s *site) award() {
	s.t.Helper()
	now := time.Now().UTC()
	period := wire.AwardPeriod{Start: now.Add(-time.Hour), End: now.Add(time.Hour), CapacityKW: new(awardKW)}
	for _, id := range s.config.Sellers() {
		s.publish(wire.Award{Fleet: id, Time: now, Periods: []wire.AwardPeriod{period}})
	}
	for _, id := range s.reserveFleets() {
		s.publish(wire.ReserveAward{Fleet: id, Time: now, Reserve: wire.Reserve{ShedKW: awardKW, AbsorbKW: awardKW}})
	}
	s.checkAward(now)
}

func (s *site) checkAward(since time.Time) {
	s.t.Helper()
	for _, id := range s.config.Sellers() {
		next(s, wire.Status{Fleet: id}, since, func(m wire.Status) bool { return m.CapacityKW == awardKW })
	}
	for _, id := range s.reserveFleets() {
		next(s, wire.Offer{Fleet: id}, since, func(m wire.Offer) bool { return m.Awarded.ShedKW == awardKW })
	}
}

// control pauses or resumes everything, and waits until that shows.
func (s *site) control(action wire.Action) {
	s.t.Helper()
	now, paused := time.Now().UTC(), action == wire.Pause
	for _, id := range append(s.reserveFleets(), s.config.Sellers()...) {
		s.publish(wire.Control{Fleet: id, Time: now, Action: action})
	}
	for _, id := range s.config.Sellers() {
		next(s, wire.Status{Fleet: id}, now, func(m wire.Status) bool { return (m.State == wire.Paused) == paused })
	}
	for _, id := range s.reserveFleets() {
		next(s, wire.Offer{Fleet: id}, now, func(m wire.Offer) bool { return m.Paused == paused })
	}
}

func (s *site) checkPaused(since time.Time) {
	s.t.Helper()
	for _, id := range s.config.Sellers() {
		if m := next(s, wire.Status{Fleet: id}, since, whatever); m.State != wire.Paused {
			s.t.Errorf("%s was paused, and is now %s", id, m.State)
		}
	}
	for _, id := range s.reserveFleets() {
		if m := next(s, wire.Offer{Fleet: id}, since, whatever); !m.Paused {
			s.t.Errorf("%s is no longer paused", id)
		}
	}
}

// checkSnapshotsTakenOver waits until this run has saved each stored snapshot anew. A unit that
// can't restore its snapshot stops the service, so this finds those that no unit asks for.
func (s *site) checkSnapshotsTakenOver() {
	s.t.Helper()
	ctx, units := s.t.Context(), 0
	for _, p := range wire.Parties() {
		epoch := next(s, wire.Run{Party: p}, time.Time{}, whatever).Epoch
		store := must.Get(archive.Open(ctx, s.js, p))(s.t)
		bucket := must.Get(s.js.KeyValue(ctx, p.Stream()+"_STATE"))(s.t)
		for _, key := range must.Get(bucket.Keys(ctx))(s.t) {
			if unit, ok := strings.CutPrefix(key, "unit."); ok {
				s.await("a unit has taken over the snapshot of "+unit, func() bool { return must.Get(store.Load(ctx, unit))(s.t).Epoch == epoch })
				units++
			}
		}
	}
	if units == 0 {
		s.t.Error("there is no snapshot")
	}
}
