package pipelines_test

import (
	"crypto/rand"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/pipelines/archive"
	"github.com/gridloop/gridloop/wire"
)

// meddled is a handler whose answers pass through a function.
type meddled struct {
	handlers.Handler
	meddle func(in wire.Message, out []wire.Message) []wire.Message
}

func (h meddled) Handle(m wire.Message) ([]wire.Message, error) {
	out, err := h.Handler.Handle(m)
	return h.meddle(m, out), err
}

func (s *site) meddle(unit string, meddle func(wire.Message, []wire.Message) []wire.Message) {
	s.wrap = func(u *handlers.Unit) {
		if u.Name == unit {
			u.Handler = meddled{u.Handler, meddle}
		}
	}
}

// checkReported fails unless an alert of fleet ac, health and the log all give the cause.
func (s *site) checkReported(kind wire.AlertKind, cause string) {
	s.t.Helper()
	a := s.awaitAlert(wire.Alert{Fleet: "ac"}, kind, wire.Firing)
	if trouble := s.live.Trouble(); !strings.Contains(a.Summary, cause) || !strings.Contains(trouble, cause) || !s.logged(cause) {
		s.t.Errorf("the alert says %q and health %q; they and the log should say %q", a.Summary, trouble, cause)
	}
}

func TestPanicCostsOnlyItsMessage(t *testing.T) {
	s := newSite(t)
	// The handler has taken in each award by the time it panics.
	s.meddle("fleet.ac", func(in wire.Message, out []wire.Message) []wire.Message {
		if _, isAward := in.(wire.Award); isAward {
			panic("a fault in the handler")
		}
		return out
	})
	s.start(oneFleet)
	before := stepUntil(s, command, 5)
	const awards = 300 // more than a unit may fall behind before it holds up the others
	now := time.Now().UTC()
	for range awards {
		s.send(wire.Award{Fleet: "ac", Time: now, Periods: []wire.AwardPeriod{{Start: now.Add(-time.Hour), End: now.Add(24 * time.Hour), CapacityKW: new(77.0)}}})
	}
	check := func() {
		t.Helper()
		after := stepUntil(s, command, 5)
		setAside := heard(s, wire.Rejected{Party: wire.Aggregator}, func(r wire.Rejected) bool { return r.Panicked })
		if kw := stepUntil(s, wire.Status{Fleet: "ac"}, 1).CapacityKW; kw == 77 || after.Seq <= before.Seq || len(setAside) != awards {
			t.Errorf("capacity %g kW, command %d after %d, and %d messages set aside", kw, after.Seq, before.Seq, len(setAside))
		}
		s.checkReported(wire.HandlerPanic, "a fault in the handler")
	}
	check()
	if !s.logged("faults_test.go") {
		t.Error("the log has no stack")
	}
	s.kill()
	s.start(oneFleet)
	check()
	if alerts := heard(s, wire.Alert{Fleet: "ac"}, func(a wire.Alert) bool { return a.Kind == wire.HandlerPanic }); len(alerts) != 1 {
		t.Errorf("alerts: %+v", alerts)
	}
	s.verify()
}

func TestPauseThatCausesAPanicStillStopsCommands(t *testing.T) {
	s := newSite(t)
	s.meddle("fleet.ac", func(in wire.Message, out []wire.Message) []wire.Message {
		if c, ok := in.(wire.Control); ok && c.Action == wire.Pause {
			panic("a fault in the handler")
		}
		return out
	})
	s.start(oneFleet)
	stepUntil(s, command, 2)
	s.send(wire.Control{Fleet: "ac", Time: time.Now(), Action: wire.Pause})
	s.checkReported(wire.StateLost, "could not read a pause")
	before := len(heard(s, command))
	stepUntil(s, wire.Status{Fleet: "ac"}, 10)
	if sent := len(heard(s, command)) - before; sent > 0 {
		t.Errorf("%d commands went out", sent)
	}
	s.control("ac", wire.Resume)
	stepUntil(s, command, 1)
	s.awaitAlert(wire.Alert{Fleet: "ac"}, wire.StateLost, wire.Resolved)
}

func TestOversizedOutputBlocksNothing(t *testing.T) {
	for cause, size := range map[string]int{"max_payload": 2 << 20, "exceeds maximum allowed": 200 << 10} {
		t.Run(cause, func(t *testing.T) {
			s := newSite(t)
			huge := wire.Alert{Fleet: "ac", Time: time.Now(), Kind: "huge", State: wire.Firing, Summary: strings.Repeat("x", size)}
			s.meddle("fleet.ac", func(in wire.Message, out []wire.Message) []wire.Message {
				if _, isControl := in.(wire.Control); isControl {
					return append([]wire.Message{huge}, out...)
				}
				return out
			})
			s.start(oneFleet)
			limited := s.stream(wire.Aggregator).CachedInfo().Config
			limited.MaxMsgSize = 100 << 10
			must.Get(s.js.UpdateStream(t.Context(), limited))(t)
			s.control("ac", wire.Resume)
			stepUntil(s, command, 3)
			s.checkReported(wire.OutputRefused, cause)
		})
	}
}

// bulky is a handler whose state has a ballast that doesn't compress.
type bulky struct {
	handlers.Handler
	ballast *string
}

func (h bulky) Save() (json.RawMessage, error) {
	state, err := h.Handler.Save()
	return fmt.Appendf(nil, `{"ballast":%q,%s`, *h.ballast, state[1:]), err
}

func (h bulky) Load(state json.RawMessage) error {
	if err := json.Unmarshal(state, &struct{ Ballast *string }{h.ballast}); err != nil {
		return err
	}
	return h.Handler.Load(state)
}

func TestSnapshotsLargerThanAMessage(t *testing.T) {
	s := newSite(t)
	var text strings.Builder
	for text.Len() < 2<<20 {
		text.WriteString(rand.Text())
	}
	ballast := text.String()
	s.wrap = func(u *handlers.Unit) {
		if u.Name == "fleet.ac" {
			u.Handler = bulky{u.Handler, &ballast}
		}
	}
	s.start(oneFleet)
	stepUntil(s, command, 3)
	// Each run saves as it starts, so both sets of parts exist after the second. A stop may save nothing.
	for _, from := range []string{"snapshot", "checkpoint"} {
		s.stop()
		if from == "checkpoint" {
			s.damage("part.unit.fleet.ac.a.1")
			s.damage("part.unit.fleet.ac.b.1")
		}
		ballast = ""
		s.start(oneFleet)
		stepUntil(s, command, 3)
		if ballast != text.String() || s.live.Trouble() != "" {
			t.Errorf("the %s gave %d bytes of %d, and health says %q", from, len(ballast), text.Len(), s.live.Trouble())
		}
	}
	s.verify()
}

func TestSetupLargerThanAMessage(t *testing.T) {
	s := newSite(t)
	file := make([]byte, 2<<20)
	must.Get(rand.Read(file))(t)
	store := must.Get(archive.Create(t.Context(), s.js, wire.Utility))(t)
	id := must.Get(store.SaveSetup(t.Context(), archive.Setup{Feeders: map[string][]byte{"f.m": file}}))(t)
	if got := must.Get(store.Setup(t.Context(), id))(t).Feeders["f.m"]; string(got) != string(file) {
		t.Errorf("%d bytes of %d came back", len(got), len(file))
	}
}

func TestFailingSnapshotsAreReported(t *testing.T) {
	s := newSite(t)
	s.start("retention: {snapshot_every: 1s}\n" + oneFleet)
	limit := func(bytes int32) {
		bucket := must.Get(s.js.Stream(t.Context(), "KV_"+s.bucket().Bucket()))(t).CachedInfo().Config
		bucket.MaxMsgSize = bytes
		must.Get(s.js.UpdateStream(t.Context(), bucket))(t)
	}
	limit(10)
	s.checkReported(wire.SnapshotFailed, "can't save its state")
	limit(-1)
	s.awaitAlert(wire.Alert{Fleet: "ac"}, wire.SnapshotFailed, wire.Resolved)
}

func TestEightThousandDevicesOnASubstation(t *testing.T) {
	const devices = 8000
	s := newSite(t)
	yaml := fmt.Sprintf("fleets: [{id: ac, kind: thermostat, count: %d, rated_kw: 5.6, baseline_kw: 16000, capacity_kw: 400, "+
		"controller: {method: priority}, substations: {ids: [s1]}}]\n", devices)
	s.start(yaml)
	inventory, packet := wire.Inventory{Substation: "s1", Time: s.clock, Replace: true}, wire.DeviceStates{Substation: "s1", Time: s.clock}
	for i := range devices {
		inventory.Device = append(inventory.Device, fmt.Sprintf("premises-%06d", i))
		inventory.RatedKW, inventory.COP = append(inventory.RatedKW, 5.6), append(inventory.COP, 2.5)
		inventory.LowC, inventory.HighC = append(inventory.LowC, 21+float64(i)/7e5), append(inventory.HighC, 22+float64(i)/7e5)
		inventory.ResistanceCPerKW, inventory.CapacitanceKWhPerC = append(inventory.ResistanceCPerKW, 2+float64(i%97)/100), append(inventory.CapacitanceKWhPerC, 2)
		packet.TempC, packet.On = append(packet.TempC, 21.1+float64(i%800)/1000), append(packet.On, float64(i%2))
	}
	packet.Device = inventory.Device
	s.send(wire.Weather{Station: "outdoor", Time: s.clock, OutdoorC: 32})
	s.send(inventory)
	s.send(packet)
	commanded := func() {
		t.Helper()
		want := len(heard(s, wire.Status{Fleet: "ac"}, func(m wire.Status) bool { return m.PowerKW > 0 })) + 1
		for range 3 {
			s.clock, s.steps = s.clock.Add(2*time.Second), s.steps+1
			s.send(wire.SubstationPower{Substation: "s1", Time: s.clock, PowerKW: float64(30_000 + s.steps), ForecastKW: new(7600.0)})
			s.send(wire.Signal{Time: s.clock, Value: 0.3})
		}
		must.Eventually(t, "the fleet has taken an estimate", func() bool {
			return len(heard(s, wire.Status{Fleet: "ac"}, func(m wire.Status) bool { return m.PowerKW > 0 })) >= want
		})
	}
	commanded()
	s.start(yaml)
	commanded()
	s.stop()
	last := must.Get(s.stream(wire.Aggregator).GetLastMsgForSubject(t.Context(), wire.Estimate{Substation: "s1"}.Subject()))(t)
	estimate := must.Get(wire.Decode(last.Subject, last.Data))(t).(wire.Estimate)
	t.Logf("an estimate takes %d bytes", len(last.Data))
	tooLarge := heard(s, wire.Rejected{Party: wire.Aggregator}, func(r wire.Rejected) bool { return strings.Contains(r.Reason, "over the limit") })
	if len(estimate.Device) != devices || len(tooLarge) > 0 || s.logged("level=ERROR") || s.logged("no snapshot") {
		t.Errorf("an estimate has %d devices, and these were rejected: %+v", len(estimate.Device), tooLarge)
	}
}
