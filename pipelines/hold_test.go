package pipelines_test

import (
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/pipelines/archive"
	"github.com/gridloop/gridloop/wire"
)

var command = wire.Command{Fleet: "ac"}

// checkPaused fails if fleet ac is commanded, or the fleet or portfolio with that ID isn't paused.
func (s *site) checkPaused(id string) {
	s.t.Helper()
	before := len(heard(s, command))
	state := stepUntil(s, wire.Status{Fleet: id}, 10).State
	if sent := len(heard(s, command)) - before; sent > 0 || state != wire.Paused {
		s.t.Errorf("%s is %s, and %d commands went out", id, state, sent)
	}
}

// checkHeld fails unless gridloop has paused the fleet or the portfolio, says why in every way, keeps
// that up through a crash, and lets an operator resume.
func (s *site) checkHeld(yaml, id, why string) {
	s.t.Helper()
	alerts := wire.Alert{Fleet: id}
	s.start(yaml)
	s.checkPaused(id)
	must.Eventually(s.t, "an alert says "+why, func() bool {
		return len(heard(s, alerts, func(a wire.Alert) bool {
			return a.Kind == wire.StateLost && strings.Contains(a.Summary, why) && strings.Contains(a.Summary, "gridloop resume "+id)
		})) > 0
	})
	s.kill()
	s.start(yaml)
	s.checkPaused(id)
	if trouble := s.live.Trouble(); !strings.Contains(trouble, why) || !s.logged(why) {
		s.t.Errorf("health says %q, and it and the log should say %q", trouble, why)
	}
	s.control(id, wire.Resume)
	stepUntil(s, command, 5)
	if trouble := s.live.Trouble(); strings.Contains(trouble, "is paused") {
		s.t.Errorf("after the resume, health says %q", trouble)
	}
	if s.live.Trouble() == "" {
		s.awaitAlert(alerts, wire.StateLost, wire.Resolved)
	}
	s.verify()
}

func (s *site) damage(key string) {
	data := must.Get(s.bucket().Get(s.t.Context(), key))(s.t).Value()
	data[len(data)/2] ^= 1
	must.Get(s.bucket().Put(s.t.Context(), key, data))(s.t)
}

// startAndPause leaves fleet ac paused through that ID, after it has had commands.
func (s *site) startAndPause(yaml, id string) {
	s.start(yaml)
	stepUntil(s, command, 5)
	s.control(id, wire.Pause)
}

func TestCheckpointStandsInForALostSnapshot(t *testing.T) {
	s := newSite(t)
	s.startAndPause(oneFleet, "ac")
	for _, lose := range []func(){
		func() { s.damage("unit.fleet.ac") },
		func() { must.Do(t, s.js.DeleteKeyValue(t.Context(), s.bucket().Bucket())) },
	} {
		s.stop()
		lose()
		s.start(oneFleet)
		s.checkPaused("ac")
		if trouble := s.live.Trouble(); trouble != "" {
			t.Errorf("nothing was lost, but health says %q", trouble)
		}
	}
	s.control("ac", wire.Resume)
	stepUntil(s, command, 5)
	s.verify()
}

func TestFleetStaysPausedWhenItsStateIsLost(t *testing.T) {
	checkpoints := jetstream.WithPurgeSubject(archive.CheckpointSubject(wire.Aggregator, ">"))
	for why, lose := range map[string]func(*site){
		"its snapshot can't be read": func(s *site) {
			s.damage("unit.fleet.ac")
			must.Get(s.js.Publish(s.t.Context(), archive.CheckpointSubject(wire.Aggregator, "fleet.ac"), []byte("damaged")))(s.t)
		},
		"its snapshot is missing": func(s *site) {
			must.Do(s.t, s.js.DeleteKeyValue(s.t.Context(), s.bucket().Bucket()))
			must.Do(s.t, s.stream(wire.Aggregator).Purge(s.t.Context(), checkpoints))
			must.Do(s.t, s.stream(wire.Aggregator).Purge(s.t.Context(), jetstream.WithPurgeKeep(1)))
		},
		"the log has dropped": func(s *site) {
			must.Do(s.t, s.stream(wire.Aggregator).Purge(s.t.Context(), jetstream.WithPurgeKeep(1)))
		},
		"the log has been replaced": func(s *site) { must.Do(s.t, s.js.DeleteStream(s.t.Context(), wire.Aggregator.Stream())) },
	} {
		t.Run(why, func(t *testing.T) {
			s := newSite(t)
			s.startAndPause(oneFleet, "ac")
			s.kill()
			s.step()
			lose(s)
			s.checkHeld(oneFleet, "ac", why)
		})
	}
}

func TestPauseFollowsTheFleetThroughPortfolios(t *testing.T) {
	const inP, inQ = oneFleet + "portfolio: {id: p}\n", oneFleet + "portfolio: {id: q}\n"
	for name, tc := range map[string]struct {
		yaml, id string
		end      func(*site)
	}{
		"renamed":            {inQ, "q", (*site).stop},
		"renamed in a crash": {inQ, "q", (*site).kill},
		"moved out":          {oneFleet, "ac", (*site).kill},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t)
			s.startAndPause(inP, "p")
			tc.end(s)
			s.checkHeld(tc.yaml, tc.id, "portfolio.p, which was paused")
		})
	}
	t.Run("moved in", func(t *testing.T) {
		s := newSite(t)
		s.startAndPause(oneFleet, "ac")
		s.kill()
		s.start(inP)
		s.checkPaused("ac")
	})
	t.Run("never paused", func(t *testing.T) {
		s := newSite(t)
		for _, yaml := range []string{inP, inQ, oneFleet, inP} {
			s.start(yaml)
			stepUntil(s, command, 3)
		}
		s.verify()
	})
	t.Run("paused before it exists", func(t *testing.T) {
		s := newSite(t)
		s.start(oneFleet)
		s.stop()
		s.send(wire.Control{Fleet: "p", Time: time.Now(), Action: wire.Pause})
		s.checkHeld(inP, "p", "before it first ran")
	})
}

func TestAwardEndsWhenItsHolderShrinksBelowIt(t *testing.T) {
	for id, portfolio := range map[string]string{"ac": "", "p": "portfolio: {id: p}\n"} {
		t.Run(id, func(t *testing.T) {
			s := newSite(t)
			s.start(oneFleet + portfolio)
			now := time.Now().UTC()
			s.send(wire.Award{Fleet: id, Time: now, Periods: []wire.AwardPeriod{{Start: now.Add(-time.Hour), End: now.Add(24 * time.Hour), CapacityKW: new(1500.0)}}})
			stepUntil(s, command, 3)
			s.kill()
			s.start(oneFleet + portfolio)
			if kw := stepUntil(s, wire.Status{Fleet: id}, 3).CapacityKW; kw != 1500 {
				t.Fatalf("the capacity is %g kW after a plain restart", kw)
			}
			s.kill()
			s.start("fleets: [{id: ac, kind: thermostat, count: 100, rated_kw: 5.6, baseline_kw: 400, capacity_kw: 40}]\n" + portfolio)
			stepUntil(s, command, 3)
			reports := heard(s, wire.Rejected{Party: wire.Aggregator}, func(r wire.Rejected) bool { return strings.Contains(r.Reason, "now rated at 560 kW") })
			if kw := stepUntil(s, wire.Status{Fleet: id}, 1).CapacityKW; kw > 40 || len(reports) != 1 {
				t.Errorf("the capacity is %g kW, and the reports are %+v", kw, reports)
			}
			s.verify()
		})
	}
}

// A unit takes a pause whose optional part is unusable, so whoever asks what is paused must too.
func TestPausedReadsAPauseAsAUnitDoes(t *testing.T) {
	s := newSite(t)
	must.Get(pipelines.OpenLog(t.Context(), s.js, wire.Aggregator, config.Retention{}.OrDefaults()))(t)
	for id, payload := range map[string]string{
		"plain":   `{"time":"2026-07-01T12:00:00Z","action":"pause"}`,
		"bad-by":  `{"time":"2026-07-01T12:00:00Z","action":"pause","by":{}}`,
		"resumed": `{"time":"2026-07-01T12:00:00Z","action":"resume"}`,
		"garbled": `{"action":"pause"`,
	} {
		must.Get(s.js.Publish(t.Context(), wire.Control{Fleet: id}.Subject(), []byte(payload)))(t)
	}
	paused := must.Get(pipelines.Paused(t.Context(), s.js))(t)
	if got := strings.Join(paused, " "); got != "bad-by plain" {
		t.Errorf("paused: %s", got)
	}
}
