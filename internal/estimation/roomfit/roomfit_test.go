package roomfit

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/devices/thermal"
)

const (
	step   = 10 * time.Second
	noiseC = 0.1
	gapC   = -16 // outdoors less the setpoint
)

var house = thermal.Room{ResistanceCPerKW: 2, CapacitanceKWhPerC: 7, HeatKW: 17.5}

// watch observes a heated room under a thermostat with the given band about 21 °C.
func watch(f *Fit, room thermal.Room, bandC float64, d time.Duration, seed uint64) {
	rng, model := rand.New(rand.NewPCG(seed, 0)), room.Discretise(step)
	tempC, on := 21.0, false
	for range d / step {
		on = tempC < 21-bandC/2 || on && tempC < 21+bandC/2
		next := model.Next(tempC, 21+gapC, on) + noiseC*math.Sqrt(step.Hours())*rng.NormFloat64()
		f.Observe(tempC, next, 21+gapC, on, step)
		tempC = next
	}
}

func TestTheStatedErrorIsTheRealOne(t *testing.T) {
	for _, d := range []time.Duration{30 * time.Minute, 4 * time.Hour} {
		var missed, stated float64
		for seed := range uint64(200) {
			var f Fit
			watch(&f, house, 0.3, d, seed)
			r, ok := f.Usable(Typical(true), noiseC, gapC)
			if !ok {
				t.Fatalf("seed %d is unusable after %v", seed, d)
			}
			idle := (r.Leak - 1./14) * gapC
			missed += (idle*idle + square(idle+r.Gain-2.5)) / 2
			stated += square(r.DriftError(gapC))
		}
		if ratio := math.Sqrt(missed / stated); ratio < 0.75 || ratio > 1.25 {
			t.Errorf("after %v the error is %.2f times the stated one", d, ratio)
		}
	}
}

func TestADeviceThatNeverRanNeedsPeers(t *testing.T) {
	var f Fit
	watch(&f, house, 10, 15*time.Minute, 1)
	if _, ok := f.Usable(Among(nil, Typical(true)), noiseC, gapC); ok {
		t.Error("usable alone")
	}
	peers := []Room{{Leak: 0.06, Gain: 2}, {Leak: 0.07, Gain: 2.5}, {Leak: 0.08, Gain: 3}}
	if r, ok := f.Usable(Among(peers, Typical(true)), noiseC, gapC); !ok || math.Abs(r.Gain-2.5) > 1e-9 {
		t.Errorf("among peers: %+v, %v", r, ok)
	}
}

func TestAnOldRoomIsForgotten(t *testing.T) {
	var f Fit
	stronger := house
	stronger.HeatKW *= 2
	watch(&f, house, 0.5, 48*time.Hour, 1)
	watch(&f, stronger, 0.5, 48*time.Hour, 2)
	got, want := f.Solve(Typical(true), noiseC).Discretise(step), stronger.Discretise(step)
	if math.Abs(got.LiftC/want.LiftC-1) > 0.05 {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
