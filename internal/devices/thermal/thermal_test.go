package thermal

import (
	"math"
	"testing"
	"time"
)

var room = Room{ResistanceCPerKW: 2, CapacitanceKWhPerC: 1.5, HeatKW: -14}

func TestOneTimeConstantAtAnyStep(t *testing.T) {
	for on, settlesC := range map[bool]float64{false: 32, true: 4} {
		for _, step := range []time.Duration{2 * time.Second, time.Hour} {
			m, tempC := room.Discretise(step), 22.0
			for range 3 * time.Hour / step {
				tempC = m.Next(tempC, 32, on)
			}
			if want := settlesC + (22-settlesC)/math.E; !(math.Abs(tempC-want) < 1e-9) {
				t.Errorf("on %v, step %v: got %g, want %g", on, step, tempC, want)
			}
		}
	}
}

func TestDuty(t *testing.T) {
	for outdoorC, want := range map[float64]float64{10: 0, 29: 0.25, 55: 1} {
		if got := room.Discretise(time.Second).Duty(22, outdoorC); got != want {
			t.Errorf("at %g °C: got %g, want %g", outdoorC, got, want)
		}
	}
}
