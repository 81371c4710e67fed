package alerts

import (
	"encoding/json"
	"math/rand/v2"
	"reflect"
	"testing"
	"time"

	"github.com/gridloop/gridloop/wire"
)

// roundTrip replaces a state by what JSON makes of it.
func roundTrip[T any](t *testing.T, state *T) {
	t.Helper()
	var restored T
	if data, err := json.Marshal(state); err != nil || json.Unmarshal(data, &restored) != nil {
		t.Fatal("the state is not JSON:", err)
	}
	if !reflect.DeepEqual(*state, restored) {
		t.Fatalf("JSON changes\n%+v to\n%+v", *state, restored)
	}
	*state = restored
}

// episode is a stretch of unchanging telemetry.
type episode struct {
	seconds int
	skew    time.Duration
	batches []wire.Meter
	safe    bool
}

func pick[T any](rng *rand.Rand, from ...T) T { return from[rng.IntN(len(from))] }

func randomEpisode(rng *rand.Rand, r *rig) episode {
	e := episode{seconds: pick(rng, 2, 2, 6, 14, 30), skew: pick(rng, 0, 0, 0, 0, 0, time.Hour, -time.Hour), safe: pick(rng, true, false)}
	if share := pick(rng, 0, 0.5, 0.5, 0.5, 1.2, 2.4, 20, 1000); share > 0 {
		e.batches = append(e.batches, r.load(share, pick(rng, "", "", "", "50")))
	}
	for _, bus := range []string{"17", "18"} {
		if pu := pick(rng, 0, 0.9, 0.952, 1, 1, 1, 1.1); pu > 0 {
			e.batches = append(e.batches, volts(bus, pu))
		}
	}
	return e
}

func (e episode) play(r *rig) {
	r.skew = e.skew
	for range e.seconds / r.period {
		r.until(r.second+r.period, e.batches...)
		r.note(r.monitor.Constraint(e.safe, r.time()))
	}
}

func TestRandomTelemetry(t *testing.T) {
	resolved := map[wire.AlertKind]int{}
	for seed := range uint64(10) {
		rng := rand.New(rand.NewPCG(seed, 0))
		r, restored := newRig(t), newRig(t)
		open := map[wire.AlertKind]*wire.Alert{}
		for range 100 {
			e, before := randomEpisode(rng, r), len(r.alerts)
			e.play(r)
			e.play(restored)
			roundTrip(t, &restored.picture.State)
			roundTrip(t, &restored.monitor.State)

			for _, a := range r.alerts[before:] {
				switch firing := open[a.Kind]; {
				case (a.State == wire.Firing && !a.Update) != (firing == nil):
					t.Fatalf("seed %d: %+v is out of turn", seed, a)
				case firing == nil:
					open[a.Kind] = &a
				case !a.Since.Equal(firing.Since):
					t.Fatalf("seed %d: %+v doesn't pair with %+v", seed, a, firing)
				case a.Update:
				case !e.canResolve(a, r):
					t.Fatalf("seed %d: %+v without fresh data", seed, a)
				default:
					delete(open, a.Kind)
					resolved[a.Kind]++
				}
			}
		}
		if !reflect.DeepEqual(r.alerts, restored.alerts) {
			t.Errorf("seed %d: restoring changes the alerts", seed)
		}
	}
	if len(resolved) != 6 {
		t.Errorf("only these kinds were exercised: %v", resolved)
	}
}

// canResolve reports whether the episode, just played, had data to resolve an alert.
func (e episode) canResolve(a wire.Alert, r *rig) bool {
	switch a.Kind {
	case wire.NoSafeCommand:
		return e.safe
	case wire.Overload, wire.NoSolution:
		return len(e.batches) > 0 && len(e.batches[0].PKW) > 0
	case wire.NoData:
		return len(e.batches) > 0
	}
	bus, _ := r.picture.Model().Index(a.Bus)
	began := r.time().Add(-time.Duration(e.seconds) * time.Second)
	return len(e.batches) > 0 && (a.Computed || r.picture.State.Buses[bus].Voltage.Fresh(began, staleAfter))
}
