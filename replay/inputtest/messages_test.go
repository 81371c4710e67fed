package inputtest

import (
	"bytes"
	"context"
	"encoding/json"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/wire"
)

// everyUnit has a small one of each kind of unit.
const everyUnit = `
step: 10s
portfolio: {}
feeders: [{id: f1, file: example, coordination: both, samples: 200}]
frequency: {simulation: {events: [{at: 30s, loss_mw: 2}]}}
fleets:
  - {id: ac, feeder: f1, count: 20, batteries: 2, warm_up: 1m, feedback: full}
  - {id: cars, kind: ev, charging: {simulation: {arrivals_per_hour: 30, service: 5m, laxity: 5m}}}
  - {id: rooms, count: 3, warm_up: 1m, controller: {method: priority}, substations: {count: 1, simulation: {packet_every: 1m}}}
  - {id: pumps, count: 6, warm_up: 10m, reserve: {shed_kw: 5, absorb_kw: 5, period: 1m}, substations: {count: 1}}`

// A running pipeline is the units' states at some time in a replay, and the log after it.
type running struct {
	*pipelines.Direct
	scenario *replay.Scenario
	units    []*handlers.Unit
	at       time.Time

	snapshots []handlers.Snapshot
	after     []wire.Message
	latest    map[string]wire.Message // by subject: the first after at, if there is one
}

func startRunning(f *testing.F) *running {
	f.Helper()
	c, err := config.Parse("", []byte(everyUnit))
	if err != nil {
		f.Fatal(err)
	}
	r := &running{at: july.Add(time.Minute), latest: map[string]wire.Message{}}
	if r.scenario, err = replay.NewScenario(c, replay.Recorded("", july, c.Step, slices.Repeat([]float64{0.5, -0.5}, 8))); err != nil {
		f.Fatal(err)
	}
	r.units = r.newUnits()
	r.Direct = pipelines.NewDirect(r.units)
	if err := r.scenario.Drive(f.Context(), r, replay.Unobserved{}); err != nil {
		f.Fatal(err)
	}
	return r
}

func (r *running) newUnits() []*handlers.Unit {
	return pipelines.Units(r.scenario.Config, r.scenario.Networks)
}

func (r *running) Exchange(ctx context.Context, in ...wire.Message) ([]wire.Message, error) {
	if r.snapshots == nil && slices.ContainsFunc(in, func(m wire.Message) bool { return !m.When().Before(r.at) }) {
		for _, u := range r.units {
			s, err := u.Snapshot(0)
			if err != nil {
				return nil, err
			}
			r.snapshots = append(r.snapshots, s)
		}
	}
	out, err := r.Direct.Exchange(ctx, in...)
	for _, m := range slices.Concat(in, out) {
		if r.latest[m.Subject()] == nil || r.snapshots != nil && r.latest[m.Subject()].When().Before(r.at) {
			r.latest[m.Subject()] = m
		}
		if r.snapshots != nil {
			r.after = append(r.after, m)
		}
	}
	return out, err
}

// goOn has a unit read the rest of the log.
func (r *running) goOn(u *handlers.Unit) (out []wire.Message) {
	subjects := u.Handler.Subjects()
	for _, m := range r.after {
		if slices.Contains(subjects, m.Subject()) {
			out = append(out, u.Deliver(m)...)
		}
	}
	return out
}

func (r *running) seedMessages(add func(subject string, payload []byte)) {
	for _, subject := range slices.Sorted(maps.Keys(r.latest)) {
		payload, _ := wire.Encode(r.latest[subject])
		add(subject, payload)
	}
	add("gridloop.award.portfolio", []byte(`{"time":"2026-07-01T00:01:00Z","periods":[{"start":"2026-07-01T00:00:00Z","end":"2026-07-01T01:00:00Z","capacity_kw":9}]}`))
	add("gridloop.reserve.pumps.award", []byte(`{"time":"2026-07-01T00:01:00Z","shed_kw":1,"absorb_kw":2}`))
	add("gridloop.control.ac", []byte(`{"time":"2026-07-01T00:01:00Z","action":"pause"}`))
	add("gridloop.meter.f1", []byte(`{"time":"2026-07-01T00:01:00Z","bus":["17","18"],"p_kw":[1,null],"voltage_pu":[1,0.9]}`))
}

// FuzzMessage checks that what Decode accepts keeps its subject, and can be sent on and read again.
func FuzzMessage(f *testing.F) {
	startRunning(f).seedMessages(func(subject string, payload []byte) { f.Add(subject, payload) })
	f.Fuzz(func(t *testing.T, subject string, payload []byte) {
		m, err := wire.Decode(subject, payload)
		if err != nil {
			return
		}
		if _, err := wire.PartyOf(subject); err != nil || m.Subject() != subject {
			t.Errorf("%q gave a message on %q: %v", subject, m.Subject(), err)
		}
		again, err := wire.Encode(m)
		if err == nil {
			_, err = wire.Decode(subject, again)
		}
		if err != nil {
			t.Errorf("%+v came back as %v", m, err)
		}
	})
}

// FuzzDelivery changes one value of a message to running units. Whatever they make of it,
// they must go on publishing valid messages, and have a state that can be saved.
func FuzzDelivery(f *testing.F) {
	r := startRunning(f)
	var seeds []handlers.Entry
	r.seedMessages(func(subject string, payload []byte) {
		seeds = append(seeds, handlers.Entry{Subject: subject, Payload: payload})
	})
	for i := range seeds {
		f.Add(uint8(i), uint16(i), oddValues[i%len(oddValues)])
	}
	for _, c := range [][3]string{{"estimate.rooms-1", `"baseline_kw":`, "-1"}, {"flexibility.ac", `"on":[`, "1e9"}} {
		i := slices.IndexFunc(seeds, func(e handlers.Entry) bool { return e.Subject == "gridloop."+c[0] })
		f.Add(uint8(i), placeOf(f, seeds[i].Payload, c[1]), c[2])
	}
	f.Fuzz(func(t *testing.T, seed uint8, place uint16, value string) {
		e := seeds[int(seed)%len(seeds)]
		e.Payload = replaceValue(e.Payload, place, value)
		if _, err := wire.Decode(e.Subject, e.Payload); err != nil {
			return
		}
		for i, u := range r.newUnits() {
			if !slices.Contains(u.Handler.Subjects(), e.Subject) {
				continue
			}
			if err := u.Restore(r.snapshots[i]); err != nil {
				t.Fatal(err)
			}
			err := sendable(slices.Concat(u.Consume(e), r.goOn(u))...)
			if err == nil {
				_, err = u.Snapshot(0)
			}
			if err != nil {
				t.Errorf("%s after %s %s: %v", u.Name, e.Subject, e.Payload, err)
			}
		}
	})
}

// FuzzSnapshot changes one value of a unit's saved state. The unit must refuse it and stay as
// it was, or else be able to go on.
func FuzzSnapshot(f *testing.F) {
	r := startRunning(f)
	for i := range r.units {
		f.Add(uint8(i), uint16(i), oddValues[i%len(oddValues)])
	}
	for _, c := range [][3]string{
		{"score.portfolio", `"next":`, "-1"}, {"feeder.f1", `]},"buses":[`, "-1"}, {"feeder.f1", `"demand":`, "null"}, {"feeder.f1", `"moment":`, "[1]"},
	} {
		i := slices.IndexFunc(r.units, func(u *handlers.Unit) bool { return u.Name == c[0] })
		f.Add(uint8(i), placeOf(f, r.snapshots[i].State, c[1]), c[2])
	}
	f.Fuzz(func(t *testing.T, unit uint8, place uint16, value string) {
		i := int(unit) % len(r.units)
		u, s := r.newUnits()[i], r.snapshots[i]
		before, _ := u.Handler.Save()
		s.State = replaceValue(s.State, place, value)
		if u.Restore(s) == nil {
			r.goOn(u)
		} else if after, _ := u.Handler.Save(); !bytes.Equal(before, after) {
			t.Errorf("%s refused a snapshot, and changed", u.Name)
		}
	})
}

var oddValues = []string{"null", "[]", "{}", "-1", "0", "1e300", "1e-300", "999999999", `""`, "[1]", "[null]", "[{}]", `"2199-01-01T00:00:00Z"`, `"1971-01-01T00:00:00Z"`}

// replaceValue puts a text in place of the n-th value, at any depth, of a JSON document.
// Of a list's elements it counts only the first two, so that long lists don't crowd out the rest.
func replaceValue(document []byte, n uint16, text string) []byte {
	spans := valueSpans(document, 0)
	span := spans[int(n)%len(spans)]
	return slices.Concat(document[:span[0]], []byte(text), document[span[1]:])
}

// placeOf returns the number, for replaceValue, of the first value that follows a text.
func placeOf(f *testing.F, document []byte, text string) uint16 {
	f.Helper()
	n := slices.IndexFunc(valueSpans(document, 0), func(span [2]int) bool { return bytes.HasSuffix(document[:span[0]], []byte(text)) })
	if n < 0 {
		f.Fatalf("no value follows %s", text)
	}
	return uint16(n)
}

func valueSpans(value []byte, offset int) [][2]int {
	spans := [][2]int{{offset, offset + len(value)}}
	if value[0] != '{' && value[0] != '[' {
		return spans
	}
	d := json.NewDecoder(bytes.NewReader(value))
	_, _ = d.Token()
	for i := 0; d.More() && (value[0] == '{' || i < 2); i++ {
		if value[0] == '{' {
			_, _ = d.Token()
		}
		var inner json.RawMessage
		_ = d.Decode(&inner)
		spans = append(spans, valueSpans(inner, offset+int(d.InputOffset())-len(inner))...)
	}
	return spans
}
