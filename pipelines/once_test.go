package pipelines_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

func withLimit(minPU float64) string {
	return fmt.Sprintf("retention: {snapshot_every: 1h}\nfeeders: [{id: f1, file: example, min_voltage_pu: %g}]\n", minPU)
}

// holdVoltage sends one voltage until the feeder has reported on so many more steps.
func (s *site) holdVoltage(voltagePU float64, steps int) {
	status := wire.FeederStatus{Feeder: "f1"}
	want := len(heard(s, status)) + steps
	must.Eventually(s.t, "the feeder reports", func() bool { s.meter(voltagePU); return len(heard(s, status)) >= want })
}

func (s *site) voltageAlerts() (states []wire.AlertState) {
	for _, a := range heard(s, wire.Alert{Feeder: "f1"}, func(a wire.Alert) bool { return a.Kind == wire.Undervoltage }) {
		states = append(states, a.State)
	}
	return states
}

func TestAlertsFollowALimitThatChangesInACrash(t *testing.T) {
	s := newSite(t)
	s.start(withLimit(0.90))
	s.holdVoltage(0.93, 20)
	for _, next := range []struct {
		minPU float64
		want  string
	}{{0.95, "[firing]"}, {0.96, "[firing]"}, {0.90, "[firing resolved]"}} {
		s.kill()
		s.start(withLimit(next.minPU))
		must.Eventually(t, "the alerts are "+next.want, func() bool { s.holdVoltage(0.93, 20); return fmt.Sprint(s.voltageAlerts()) == next.want })
	}
	// What the client heard must also be in the log, which drops a message whose ID it knows.
	subject := wire.Alert{Feeder: "f1"}.Subject()
	s.stop()
	info := must.Get(s.stream(wire.Utility).Info(t.Context(), jetstream.WithSubjectFilter(subject)))(t)
	if logged, sent := int(info.State.Subjects[subject]), len(heard(s, wire.Alert{Feeder: "f1"})); logged != sent {
		t.Errorf("%d of %d alerts are in the log", logged, sent)
	}
}

// The client also hears a repeat that the server drops, so this holds however long the service is down.
func TestNothingIsSentAgainAfterACrash(t *testing.T) {
	s := newSite(t)
	yaml := "retention: {snapshot_every: 1h}\n" + oneFleet
	s.start(yaml)
	rejected := wire.Rejected{Party: wire.Aggregator}
	reject := func(subject string) {
		want := len(heard(s, rejected, func(r wire.Rejected) bool { return r.Source == subject })) + 1
		must.Get(s.js.Publish(t.Context(), subject, []byte("{")))(t)
		must.Eventually(t, "it is rejected", func() bool {
			return len(heard(s, rejected, func(r wire.Rejected) bool { return r.Source == subject })) >= want
		})
	}
	reject("gridloop.fleet.ac.power")
	reject("gridloop.status.ac") // by another unit, on the same subject
	stepUntil(s, wire.Command{Fleet: "ac"}, 3)
	s.kill()
	must.Get(s.js.Publish(t.Context(), "gridloop.weather.outdoor", []byte("{")))(t)
	s.start(yaml)
	stepUntil(s, wire.Command{Fleet: "ac"}, 3)
	s.stop()
	s.checkNothingSentTwice()
}

func (s *site) checkNothingSentTwice() {
	s.t.Helper()
	s.mu.Lock()
	defer s.mu.Unlock()
	seen := map[string]bool{}
	for _, m := range s.heard {
		id := m.Header.Get(jetstream.MsgIDHeader)
		isTick := m.Subject == wire.Tick{Party: wire.Aggregator}.Subject() || m.Subject == wire.Tick{Party: wire.Utility}.Subject()
		if id != "" && !isTick && seen[id] {
			s.t.Errorf("sent twice: %s %s", m.Subject, m.Data)
		}
		seen[id] = true
	}
}

func TestSendersIDsDisturbNothing(t *testing.T) {
	s := newSite(t)
	s.start(oneFleet + oneFeeder)
	from := time.Now().Truncate(time.Second)
	for i := range 100 {
		id := fmt.Sprint("tick ", from.Add(time.Duration(i)*time.Second).UnixMilli())
		must.Get(s.js.Publish(t.Context(), "gridloop.flexibility.other", nil, jetstream.WithMsgID(id)))(t)
	}
	log, tick := s.stream(wire.Utility), wire.Tick{Party: wire.Utility}.Subject()
	taken := log.CachedInfo().State.LastSeq
	must.Eventually(t, "the utility's clock goes on", func() bool {
		last, err := log.GetLastMsgForSubject(t.Context(), tick)
		return err == nil && last.Sequence > taken
	})

	// A gateway answers a command with that command's headers.
	commands := must.Get(s.js.Conn().SubscribeSync(wire.Command{Fleet: "ac"}.Subject()))(t)
	stepUntil(s, wire.Command{Fleet: "ac"}, 1)
	command := must.Get(commands.NextMsg(must.Patience))(t)
	ack := must.Get(s.js.PublishMsg(t.Context(), &nats.Msg{Subject: "gridloop.fleet.ac.power", Header: command.Header, Data: []byte("{}")}))(t)
	if ack.Duplicate {
		t.Error("the gateway's message was dropped as a repeat")
	}
}

func TestEpochRisesWhenEverythingIsLost(t *testing.T) {
	first := newSite(t)
	first.start(oneFleet)
	first.start(oneFleet)
	before := stepUntil(first, wire.Command{Fleet: "ac"}, 1).Epoch

	s := startSite(t)
	s.start(oneFleet)
	after := stepUntil(s, wire.Command{Fleet: "ac"}, 1).Epoch
	if after <= before || after >= 1<<53 {
		t.Errorf("the epoch went from %d to %d", before, after)
	}

	// An earlier run had a clock that was a day fast, and the log has dropped its start.
	s.stop()
	fast := after + 86_400_000
	s.send(wire.Run{Party: wire.Aggregator, Time: time.Now(), Event: wire.RunStart, Epoch: fast})
	s.start(oneFleet)
	was := s.live.Epoch
	s.stop()
	for _, p := range wire.Parties() {
		must.Do(t, s.stream(p).Purge(t.Context()))
	}
	s.start(oneFleet)
	if was <= fast || s.live.Epoch <= was {
		t.Errorf("after %d came the epochs %d and %d", fast, was, s.live.Epoch)
	}
}

// While a server is frozen, readings wait in its sockets, and are then logged as new.
func TestBacklogGivesNoExpiredCommand(t *testing.T) {
	s := newSite(t)
	s.start(oneFleet)
	s.clock = time.Now().UTC().Add(-32 * time.Second)
	thawed := time.Now()
	for s.clock.Before(thawed) {
		s.step()
	}
	stepUntil(s, wire.Command{Fleet: "ac"}, 1)
	for _, c := range heard(s, wire.Command{Fleet: "ac"}) {
		if age := thawed.Sub(c.Time); c.Expires.Before(thawed) || age > 10*time.Second {
			t.Errorf("a command went out that was %v old, and expired at %v", age, c.Expires)
		}
	}
	if s.live.Withheld() == 0 {
		t.Error("nothing was withheld")
	}
}

func TestOutputWaitsForLongerThanTheServerRemembersIDs(t *testing.T) {
	s := newSite(t)
	s.start(oneFleet)
	s.stop()
	configure := func(change func(*jetstream.StreamConfig)) {
		c := s.stream(wire.Aggregator).CachedInfo().Config
		change(&c)
		must.Get(s.js.UpdateStream(t.Context(), c))(t)
	}
	configure(func(c *jetstream.StreamConfig) { c.Duplicates = 200 * time.Millisecond })
	s.start(oneFleet)

	// The log stores the rejection, but doesn't say so.
	configure(func(c *jetstream.StreamConfig) { c.NoAck = true })
	must.Do(t, s.js.Conn().Publish("gridloop.fleet.ac.power", []byte("{")))
	must.Eventually(t, "the unit gives up waiting", func() bool { return s.logged("can't be logged yet") })
	configure(func(c *jetstream.StreamConfig) { c.NoAck = false })
	stepUntil(s, wire.Command{Fleet: "ac"}, 1)
	s.stop()
	s.checkNothingSentTwice()
}
