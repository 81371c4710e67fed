package device

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/devices/thermal"
	"github.com/gridloop/gridloop/internal/random"
)

func TestObey(t *testing.T) {
	for _, c := range []struct {
		on             bool
		tempC, u, draw float64
		want           bool
	}{
		{false, 21, 0.3, 0.29, true}, {false, 21, 0.3, 0.3, false}, {false, 21, -1, 0, false},
		{true, 21, -0.3, 0.29, true}, {true, 21, 1, 0, false}, {true, 21, 0, 0, false},
		{true, 23, -1, 0, false}, {false, 19, 1, 0, false},
		{true, 21, math.NaN(), 0, false}, {false, math.NaN(), 1, 0, false},
	} {
		d := Thermostat{LowC: 20, HighC: 22, On: c.on}
		d.Sense(at(0), c.tempC)
		if got := d.Obey(at(0), c.u, c.draw); got != c.want || d.On != (c.on != c.want) {
			t.Errorf("%+v: switched %v, on %v", c, got, d.On)
		}
	}
}

// Each room can be held in its band, so it may overshoot by one step's change
// and no more.
func TestCommandsCostNeitherComfortNorRest(t *testing.T) {
	const stepS = 2
	obeyed := map[bool]int{}
	for seed := range uint64(600) {
		r := rand.New(rand.NewPCG(seed, 0))
		band := random.Uniform(r, 0.25, 1)
		d := Thermostat{Heating: seed%2 == 0, LowC: 22, HighC: 22 + band, On: r.IntN(2) == 0, Lockout: time.Duration(r.IntN(3)) * 90 * time.Second}
		room := thermal.Room{ResistanceCPerKW: random.Uniform(r, 1.2, 2.5), CapacitanceKWhPerC: random.Uniform(r, 1.5, 2.5), HeatKW: -18}
		if d.Heating {
			room.HeatKW = 18
		}
		m := room.Discretise(stepS * time.Second)
		outdoorC, tempC := 22-m.LiftC*random.Uniform(r, 0.1, 0.8), random.Uniform(r, d.LowC, d.HighC)
		overshootC := (1 - m.Decay) * math.Abs(m.LiftC)

		var switched time.Time
		var u float64
		resting := false // because of a command
		for k := range 3600 {
			now := at(k * stepS)
			if k%200 == 0 {
				u = []float64{-1, 1, random.Uniform(r, -0.1, 0.1)}[r.IntN(3)]
			}
			if d.Sense(now, tempC) {
				if resting && now.Sub(switched) < d.Lockout {
					t.Fatalf("seed %d: restarted %v after a commanded stop", seed, now.Sub(switched))
				}
				switched, resting = now, false
			}
			if d.Obey(now, u, r.Float64()) {
				if now.Sub(switched) < d.Lockout {
					t.Fatalf("seed %d: obeyed %v after a switch", seed, now.Sub(switched))
				}
				switched, resting = now, !d.On
				if d.Lockout > 0 {
					obeyed[d.On]++
				}
			}
			if tempC = m.Next(tempC, outdoorC, d.On); tempC < d.LowC-overshootC || tempC > d.HighC+overshootC {
				t.Errorf("seed %d, step %d: %.3f °C is outside %g to %.3f", seed, k, tempC, d.LowC, d.HighC)
				break
			}
		}
	}
	if obeyed[true] < 500 || obeyed[false] < 500 {
		t.Errorf("only %d starts and %d stops were obeyed", obeyed[true], obeyed[false])
	}
}
