package schedule

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/gridloop/gridloop/wire"
)

func TestScheduleAgainstBruteForce(t *testing.T) {
	const slots = 48
	slot := func(i int) time.Time { return time.Date(2026, 7, 1, 0, 30*i, 0, 0, time.UTC) }
	for seed := range uint64(100) {
		rng := rand.New(rand.NewPCG(seed, 0))
		var schedule Awards
		want := map[int]float64{}
		for past := range 20 {
			m := wire.Award{Replace: rng.IntN(10) == 0}
			if m.Replace {
				clear(want)
			}
			for range rng.IntN(4) {
				from, kw := rng.IntN(slots), float64(rng.IntN(9))
				to := from + 1 + rng.IntN(12)
				m.Periods = append(m.Periods, wire.AwardPeriod{Start: slot(from), End: slot(to), CapacityKW: &kw})
				for i := from; i < to; i++ {
					want[i] = kw
				}
			}
			if err := schedule.Enter(m, slot(past+slots), slot(past+2*slots)); err != nil {
				t.Fatal(err)
			}
			for i := past; i < 2*slots; i++ {
				wantKW, awarded := want[i]
				for _, at := range []time.Time{slot(i), slot(i + 1).Add(-1)} {
					if kw, ok := schedule.At(at); kw != wantKW || ok != awarded {
						t.Fatalf("seed %d: at %v got %g, %v; want %g, %v", seed, at, kw, ok, wantKW, awarded)
					}
				}
			}
		}
	}
}
