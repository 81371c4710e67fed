package fleet_test

import (
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/gridloop/gridloop/handlers/fleet"
	"github.com/gridloop/gridloop/wire"
)

func (l *loop) newHandler() *fleet.Handler { return fleet.New(l.config, l.config.Fleets[0]) }

func pick[T any](rng *rand.Rand, from ...T) T { return from[rng.IntN(len(from))] }

// troubledLog runs a loop through random faults and orders.
func troubledLog(l *loop, rng *rand.Rand) []wire.Message {
	for range 15 {
		l.meter = pick(rng, scaled(1), scaled(1), scaled(1), scaled(-1), scaled(1000), stuckAt(400), silent)
		l.fleetAhead, l.signalAhead = pick[float64](rng, 0, 0, 0, 3600, -5), pick[float64](rng, 0, 0, 0, -3600, 5)
		l.noSignal = rng.IntN(8) == 0
		for end := l.second + pick[float64](rng, 4, 20, 80); l.second < end; l.until(l.second + 2) {
			s := l.second
			if l.config.CoordinationOf(l.config.Fleets[0]).Constrains() {
				l.send(set(s+l.fleetAhead, -rng.Float64(), rng.Float64()))
			}
			if rng.IntN(4) == 0 {
				l.send(pick[wire.Message](rng,
					control(s, pick(rng, wire.Pause, wire.Resume, wire.Resume, wire.Resume)),
					award(s, s+30, pick[float64](rng, 0, 100, 300)),
					power(s+year, 1),
					wire.Weather{Station: "outdoor", Time: at(s), OutdoorC: 25 + 10*rng.Float64()},
					wire.Blocking{Fleet: "ac", Time: at(s), Fraction: rng.Float64() / 2, Direction: 1},
					wire.Run{Party: wire.Aggregator, Time: at(s), Event: wire.RunStart, Epoch: uint64(s) + 1},
				))
			}
		}
	}
	return l.input
}

func TestSaveAndLoadChangeNoOutput(t *testing.T) {
	const learning = "fleets:\n  - {id: ac, count: 1000, rated_kw: 5, capacity_kw: 400, warm_up: 1m}\n"
	const kalman = "fleets:\n  - {id: ac, count: 1000, warm_up: 1m, controller: {method: kalman}}\n"
	for seed := range uint64(12) {
		rng := rand.New(rand.NewPCG(seed, 0))
		yaml := []string{thermostatFleet, kalman, learning, onFeeder, batteryFleet, gatedBattery}[seed%6]
		l := newLoop(t, yaml, &rooms{2000, rng})
		if seed%6 >= 4 {
			l.plant = newStorage(100)
		}
		steady, restored := l.newHandler(), l.newHandler()
		for i, m := range troubledLog(l, rng) {
			if rng.IntN(8) == 0 {
				data, err := restored.Save()
				if err != nil {
					t.Fatal(err)
				}
				restored = l.newHandler()
				if err := restored.Load(data); err != nil {
					t.Fatal(err)
				}
			}
			want, wantErr := steady.Handle(m)
			if got, err := restored.Handle(m); !reflect.DeepEqual(got, want) || !reflect.DeepEqual(err, wantErr) {
				t.Fatalf("seed %d, message %d: got %+v, %v; want %+v, %v", seed, i, got, err, want, wantErr)
			}
		}
	}
}
