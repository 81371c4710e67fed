package response_test

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/estimation/response"
)

func TestDelayAndGainsAreFound(t *testing.T) {
	for seed := range uint64(12) {
		rng := rand.New(rand.NewPCG(seed, 0))
		late, raise, lower, meterKW := rng.IntN(12), 0.3+rng.Float64(), 0.3+rng.Float64(), 10*rng.Float64()
		f := response.Fleet{Step: 2 * time.Second, Unit: 2 * time.Second, GrainKW: 5, Wander: 50, MeterKW: 1}
		at := func(step int) time.Time { return time.Unix(int64(2*step), 0) }
		tracker, powerKW := response.New(f, at(0), 2000), 2000.0
		effects := make([]float64, late)
		for i := range 900 {
			kw := 50 * rng.NormFloat64()
			tracker.Issue(f, uint64(i), at(i), kw/2000, kw)
			tracker.Sent(uint64(i))
			effects = append(effects, raise*max(kw, 0)+lower*min(kw, 0))
			powerKW += effects[i] + 5*rng.NormFloat64()
			if _, ok := tracker.Update(f, at(i+1), powerKW+meterKW*rng.NormFloat64()); !ok {
				t.Fatalf("seed %d: overflow", seed)
			}
		}
		p := tracker.Predict(f)
		wantDelay := float64(2*late + 1)
		if math.Abs(p.Delay.Seconds()-wantDelay) > 2.1 || p.Longest.Seconds() < wantDelay-1 {
			t.Errorf("seed %d: delay %v, at most %v; want %g s", seed, p.Delay, p.Longest, wantDelay)
		}
		if exact := late <= 8; exact && (math.Abs(p.Raise.Usual-raise) > 0.15 || math.Abs(p.Lower.Usual-lower) > 0.15) {
			t.Errorf("seed %d: gains %.2f and %.2f, want %.2f and %.2f", seed, p.Raise.Usual, p.Lower.Usual, raise, lower)
		}
	}
}

func TestCommandsThatNeverWentOutTeachNothing(t *testing.T) {
	f := response.Fleet{Step: time.Second, Unit: time.Second, MeterKW: 1}
	tracker := response.New(f, time.Unix(0, 0), 0)
	for i := range 200 {
		tracker.Issue(f, uint64(i), time.Unix(int64(i), 0), 0.1, 50)
		tracker.Update(f, time.Unix(int64(i+1), 0), 0)
	}
	if p := tracker.Predict(f); math.Abs(p.Raise.Mean-1) > 1e-9 || p.UnderwayKW > 100 {
		t.Errorf("%+v", p)
	}
}
