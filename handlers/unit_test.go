package handlers_test

import (
	"encoding/json"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/wire"
)

var noon = time.Date(2026, 7, 1, 12, 0, 0, 0, time.UTC)

// echo answers each message with itself.
type echo struct{}

func (echo) Subjects() []string                            { return nil }
func (echo) Handle(m wire.Message) ([]wire.Message, error) { return []wire.Message{m}, nil }
func (echo) Save() (json.RawMessage, error)                { return json.RawMessage("{}"), nil }
func (echo) Load(json.RawMessage) error                    { return nil }

func newUnit(maxRate int) *handlers.Unit {
	return &handlers.Unit{Name: "echo", Party: wire.Aggregator, Handler: echo{}, MaxRate: maxRate}
}

func reading(fleet string, logged time.Time) handlers.Entry {
	return handlers.Entry{Subject: "gridloop.fleet." + fleet + ".power", Payload: []byte(`{"time":"2026-07-01T12:00:00Z","power_kw":1}`), Logged: logged}
}

// outcome counts a unit's answers.
type outcome struct{ read, rejected, rejections int }

func (o *outcome) add(out []wire.Message) {
	for _, m := range out {
		if r, ok := m.(wire.Rejected); ok {
			o.rejected += r.Count
			o.rejections++
		} else {
			o.read++
		}
	}
}

func TestFloodIsRefusedOnItsSubjectAlone(t *testing.T) {
	u := newUnit(50)
	var flooded, other outcome
	for range 1000 {
		flooded.add(u.Consume(reading("a", noon)))
	}
	other.add(u.Consume(reading("b", noon)))
	if flooded != (outcome{50, 100, 100}) || other != (outcome{read: 1}) {
		t.Errorf("the flood: %+v; the other subject: %+v", flooded, other)
	}
	next := u.Consume(reading("a", noon.Add(time.Second)))
	if r, _ := next[0].(wire.Rejected); len(next) != 2 || r.Count != 850 || !strings.Contains(r.Reason, "limit of 50 messages a second") {
		t.Errorf("the next second begins with %+v", next)
	}
}

func TestBacklogAndReplayHaveNoRate(t *testing.T) {
	var backlog, replay outcome
	u := newUnit(10)
	for i := range 1000 {
		backlog.add(u.Consume(reading("a", noon.Add(time.Duration(i)*time.Second/10))))
		replay.add(u.Consume(reading("a", time.Time{})))
	}
	if want := (outcome{read: 1000}); backlog != want || replay != want {
		t.Errorf("backlog %+v, replay %+v", backlog, replay)
	}
}

func TestEveryMessageIsReadOrCountedAcrossRestarts(t *testing.T) {
	for seed := range uint64(20) {
		rng := rand.New(rand.NewPCG(seed, 0))
		maxRate, at := 10+rng.IntN(300), noon
		steady, restarted := newUnit(maxRate), newUnit(maxRate)
		var total outcome
		const sent = 3000
		for i := range sent {
			at = at.Add(time.Duration(rng.IntN(2000)) * time.Microsecond)
			e := reading([]string{"a", "a", "b"}[rng.IntN(3)], at)
			if i == sent-1 {
				e.Logged = at.Add(time.Second)
			} else if rng.IntN(2) == 0 {
				e.Payload = []byte("{")
			}
			if rng.IntN(100) == 0 {
				restarted = restart(t, restarted)
			}
			out := steady.Consume(e)
			if again := restarted.Consume(e); !reflect.DeepEqual(out, again) {
				t.Fatalf("seed %d, message %d: %+v, but after a restart %+v", seed, i, out, again)
			}
			total.add(out)
		}
		if total.read+total.rejected != sent || total.rejections >= total.rejected {
			t.Errorf("seed %d: %+v of %d", seed, total, sent)
		}
	}
}

func restart(t *testing.T, u *handlers.Unit) *handlers.Unit {
	t.Helper()
	s, _ := u.Snapshot(0)
	stored, _ := json.Marshal(s)
	var loaded handlers.Snapshot
	fresh := newUnit(u.MaxRate)
	if err := json.Unmarshal(stored, &loaded); err != nil || fresh.Restore(loaded) != nil {
		t.Fatal(err)
	}
	return fresh
}

func BenchmarkRefusal(b *testing.B) {
	u, e := newUnit(10), reading("a", noon)
	for b.Loop() {
		u.Consume(e)
	}
}

func TestABadCellCostsOnlyItself(t *testing.T) {
	e := handlers.Entry{
		Sequence: 7, Subject: "gridloop.meter.f1",
		Payload: []byte(`{"time":"2026-07-01T12:00:00Z","bus":[1,2,3],"p_kw":[4,5,6],"voltage_pu":[null,0.98,0.90]}`),
	}
	u := newUnit(0)
	out := u.Consume(e)
	want := []wire.Message{
		wire.Meter{Feeder: "f1", Time: noon, Bus: wire.Names{"2", "3"}, PKW: wire.Column{5, 6}, VoltagePU: wire.Column{0.98, 0.90}},
		wire.Meter{Feeder: "f1", Time: noon, Bus: wire.Names{"1"}, PKW: wire.Column{4}},
	}
	if len(out) != 3 || !reflect.DeepEqual(out[:2], want) {
		t.Fatalf("got %+v", out)
	}
	if r, _ := out[2].(wire.Rejected); !r.Partial || r.Sequence != 7 || !strings.Contains(r.Reason, "voltage_pu[0] of bus 1") {
		t.Errorf("the report is %+v", r)
	}

	u.Strict = true
	out = u.Consume(e)
	if r, _ := out[0].(wire.Rejected); len(out) != 1 || r.Partial || r.Reason != "voltage_pu[0] is missing or not a number" {
		t.Errorf("as the first release: %+v", out)
	}
}
