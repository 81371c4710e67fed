package background

import (
	"math"
	"math/rand/v2"
	"testing"
)

// hour returns 360 sure samples about a level that starts at 0, and where that ends.
func hour(noiseKW, wanderKW float64, seed uint64) (samples []Sample, levelKW float64) {
	rng := rand.New(rand.NewPCG(seed, 0))
	for range 360 {
		levelKW += wanderKW * rng.NormFloat64()
		samples = append(samples, Sample{Read: true, Sure: true, LoadKW: levelKW + noiseKW*rng.NormFloat64()})
	}
	return samples, levelKW
}

func TestLearnFindsNoiseWanderAndLevel(t *testing.T) {
	for _, wanderKW := range []float64{0.2, 0.6, 3} {
		var noise, wander, missed, stated float64
		const trials = 50
		for seed := range uint64(trials) {
			samples, levelKW := hour(4, wanderKW, seed)
			f := Learn(samples, Prior{LoadKW: 200})
			noise, wander = noise+math.Sqrt(f.Noise)/trials, wander+math.Sqrt(f.Wander)/trials
			missed, stated = missed+(f.LevelKW-levelKW)*(f.LevelKW-levelKW), stated+f.Variance
		}
		if math.Abs(noise-4) > 0.2 || math.Abs(wander/wanderKW-1) > 0.25 || missed > 2*stated {
			t.Errorf("wander %g: learned %.2f and %.2f, with %.2f times the stated variance", wanderKW, noise, wander, missed/stated)
		}
	}
}

func TestPinnedNoise(t *testing.T) {
	noisy, _ := hour(4, 0, 1)
	quiet, _ := hour(0, 0, 1)
	for name, c := range map[string]struct {
		samples       []Sample
		given, lo, hi float64
	}{
		"cautious at first": {nil, 0, 9.99, 10.01},
		"unsure samples":    {[]Sample{{Read: true, LoadKW: 500}}, 0, 9.99, 10.01},
		"learned":           {noisy, 0, 3.6, 4.4},
		"quiet":             {quiet, 0, 0, 0.2},
		"given":             {noisy, 7, 7, 7},
	} {
		f := Pinned(c.samples, Prior{LoadKW: 200, NoiseKW: c.given})
		f.Step(Sample{Read: true, LoadKW: 30})
		if got := f.ErrorKW(); got < c.lo || got > c.hi || f.LevelKW != 0 {
			t.Errorf("%s: error %g and level %g", name, got, f.LevelKW)
		}
	}
}

func TestTheLevelHardlyFollowsWhatTheDevicesMayHaveDone(t *testing.T) {
	samples, _ := hour(4, 0.6, 1)
	sure := Learn(samples, Prior{LoadKW: 200})
	unsure, from := sure, sure.LevelKW
	sure.Step(Sample{Read: true, LoadKW: from + 7})
	unsure.Step(Sample{Read: true, LoadKW: from + 7, Doubt: 7 * 7 / 4.0})
	if a, b := sure.LevelKW-from, unsure.LevelKW-from; b > a/4 {
		t.Errorf("moved by %g in doubt, and %g otherwise", b, a)
	}
}
