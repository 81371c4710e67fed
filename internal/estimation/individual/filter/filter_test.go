package filter_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/gridloop/gridloop/internal/estimation/individual"
	"github.com/gridloop/gridloop/internal/estimation/individual/filter"
	"github.com/gridloop/gridloop/internal/estimation/individual/testbed"
)

// waves is a regulation signal of three periods, from two to twenty minutes.
func waves(steps int, offset float64) []float64 {
	signal := make([]float64, steps)
	for k := range signal {
		x := float64(k)
		signal[k] = offset + 0.3*math.Sin(x/19) + 0.25*math.Sin(x/7) + 0.1*math.Sin(x/2)
	}
	return signal
}

func TestTracksBetterThanPrediction(t *testing.T) {
	for _, c := range []struct {
		name string
		setup
		substations  int
		offset, gain float64
	}{
		{"2 substations", setup{size: 20}, 2, 0, 0.35},
		{"10 substations", setup{size: 20}, 10, 0, 0.4},
		{"drained to the band's edge", setup{size: 20}, 4, -0.3, 0.35},
		{"cooling", setup{size: 20, cooling: true}, 4, 0, 0.35},
		{"lockout", setup{size: 20, lockout: 12}, 4, 0, 0.35},
		{"blocked", setup{size: 20, blocked: 0.3}, 4, 0, 0.35},
		{"exact meter", setup{size: 20, exactMeter: true}, 4, 0, 0.5},
		{"wrong model", setup{size: 20, wrong: 0.2}, 4, 0, 0.25},
		{"wrong model, exact meter", setup{size: 20, wrong: 0.2, exactMeter: true}, 4, 0, 0.25},
		{"1000 devices, exact meter", setup{size: 1000, exactMeter: true}, 1, 0, 0.35},
	} {
		t.Run(c.name, func(t *testing.T) {
			var filtered, predicted float64
			signal := waves(4*testbed.MeterSteps, c.offset)
			for seed := range uint64(max(200/(c.size*c.substations), 1)) {
				filtered += trackingRMSE(seed, c.setup, c.substations, signal, filter.New)
				predicted += trackingRMSE(seed, c.setup, c.substations, signal, predictor)
			}
			gain := 1 - filtered/predicted
			t.Logf("%.0f%% below prediction", 100*gain)
			if !(gain >= c.gain) {
				t.Errorf("want at least %.0f%%", 100*c.gain)
			}
		})
	}
}

func TestBeliefsAreCalibrated(t *testing.T) {
	for _, s := range []setup{{size: 20}, {size: 20, lockout: 12, cooling: true, blocked: 0.2}} {
		var bins [5]struct{ n, believed, on float64 }
		var squares, variances, believedFree, free, n float64
		for seed := range uint64(30) {
			f := newFleet(seed, s)
			e := filter.New(f.known)
			f.report(e)
			for range testbed.MeterSteps {
				in := f.randomInput()
				_, r := f.step(in)
				e.Step(in, r)
				for i, b := range e.Beliefs() {
					truth, g := f.devices[i].Certain(f.states[i]), b.IfOff
					if truth.On == 1 {
						g = b.IfOn
					}
					bin := &bins[min(int(b.On*5), 4)]
					bin.n, bin.believed, bin.on = bin.n+1, bin.believed+b.On, bin.on+truth.On
					squares += math.Pow(g.Need-truth.Need(), 2)
					variances += g.Spread * g.Spread
					believedFree, free, n = believedFree+g.Free, free+truth.IfOn.Free, n+1
				}
			}
		}
		for _, b := range bins {
			if math.Abs(b.believed-b.on) > 0.08*b.n {
				t.Errorf("%+v: devices believed on at %.2f were on at %.2f", s, b.believed/b.n, b.on/b.n)
			}
		}
		if ratio := math.Sqrt(squares / variances); ratio < 0.85 || ratio > 1.2 {
			t.Errorf("%+v: the need's error is %.2f spreads", s, ratio)
		}
		if math.Abs(believedFree-free) > 0.01*n {
			t.Errorf("%+v: believed free at %.3f, free at %.3f", s, believedFree/n, free/n)
		}
	}
}

// The reference is the joint posterior by importance sampling: whole histories drawn from
// the model, each weighed by its likelihood.
func TestAgreesWithTheJointPosterior(t *testing.T) {
	const histories, steps, noiseKW = 4000, 40, 5.0
	var onError, needError, n float64
	for seed := range uint64(10) {
		s := setup{size: 2 + int(seed%2), lockout: 3 * int(seed%3)}
		f, sampler := newFleet(seed, s), newFleet(seed+100, s)
		f.noiseKW, sampler.devices = noiseKW, f.devices
		e := filter.New(f.known)
		f.report(e)
		states, weights := make([][]individual.State, histories), slices.Repeat([]float64{1}, histories)
		for h := range states {
			states[h] = slices.Clone(f.states)
		}
		for range steps {
			in := f.randomInput()
			_, r := f.step(in)
			e.Step(in, r)
			var evidence float64
			for h := range states {
				sampler.states = states[h]
				kw, _ := sampler.step(in)
				z := (r.PowerKW - kw) / noiseKW
				weights[h] *= math.Exp(-z * z / 2)
				evidence += weights[h]
			}
			for i, b := range e.Beliefs() {
				var on, need float64
				for h, w := range weights {
					sample := f.devices[i].Certain(states[h][i])
					on, need = on+sample.On*w/evidence, need+sample.Need()*w/evidence
				}
				onError, needError, n = onError+math.Abs(b.On-on), needError+math.Abs(b.Need()-need), n+1
			}
		}
	}
	t.Logf("mean differences: mode %.4f, need %.4f", onError/n, needError/n)
	if !(onError/n < 0.005 && needError/n < 0.003) {
		t.Error("the filter is too far from the posterior")
	}
}

func TestJSONRoundTripChangesNothing(t *testing.T) {
	f := newFleet(1, setup{size: 20, lockout: 10, blocked: 0.1})
	steady, restored := filter.New(f.known), filter.New(f.known)
	f.report(steady)
	f.report(restored)
	var saved []byte
	for k := range testbed.MeterSteps {
		saved = save(t, restored)
		restored = filter.New(f.known)
		if err := json.Unmarshal(saved, restored); err != nil {
			t.Fatal(err)
		}
		in := f.randomInput()
		_, r := f.step(in)
		steady.Step(in, r)
		restored.Step(in, r)
		if !slices.Equal(steady.Beliefs(), restored.Beliefs()) {
			t.Fatalf("the beliefs differ at step %d", k)
		}
	}
	t.Logf("%d bytes a device", len(saved)/f.size)
}

func TestRefusesAnImpossibleState(t *testing.T) {
	e := filter.New(newFleet(1, setup{size: 1}).known)
	before := save(t, e)
	for _, data := range []string{`[]`, `{}`, `[{}]`, `[{"modes":["AAAA",""]}]`, `[{"modes":["?",""]}]`, `[{"modes":["/////////////////////w==",""]}]`} {
		if json.Unmarshal([]byte(data), e) == nil || !bytes.Equal(save(t, e), before) {
			t.Errorf("took %s", data)
		}
	}
}

func TestLateStateIsCarriedForward(t *testing.T) {
	f := newFleet(1, setup{size: 5, lockout: 6})
	prompt, late := filter.New(f.known), filter.New(f.known)
	f.report(prompt)
	var since []individual.Input
	for range 30 {
		in := f.randomInput()
		since = append(since, in)
		prompt.Step(in, nil)
		late.Step(in, &individual.Reading{PowerKW: 20, NoiseKW: 3})
	}
	for i, s := range f.states {
		late.Set(i, s, since)
	}
	if !bytes.Equal(save(t, prompt), save(t, late)) {
		t.Error("the states differ")
	}
}

func TestFollowsTheModelWithoutNoise(t *testing.T) {
	f := newFleet(1, setup{size: 20, lockout: 9})
	for i := range f.devices {
		f.devices[i].NoiseC = 0
	}
	e := filter.New(f.devices)
	f.report(e)
	for k := range testbed.MeterSteps {
		in := f.randomInput()
		f.step(in)
		e.Step(in, nil)
		for i, b := range e.Beliefs() {
			if want := f.devices[i].Certain(f.states[i]); math.Abs(b.On-want.On) > 0.05 || math.Abs(b.Need()-want.Need()) > 0.01 {
				t.Fatalf("step %d: believes %+v of %+v", k, b, want)
			}
		}
	}
}

func TestReadingsRevealAnUnexplainedSwitch(t *testing.T) {
	d := newFleet(1, setup{size: 1}).known
	e := filter.New(d)
	e.Set(0, individual.State{TempC: d[0].TempC(0.5)}, nil)
	for range 5 {
		e.Step(individual.Input{OutdoorC: 5}, &individual.Reading{PowerKW: d[0].RatedKW})
	}
	if b := e.Beliefs()[0]; b.On < 0.99 {
		t.Errorf("believes %+v", b)
	}
}

func TestSurvivesWildReadings(t *testing.T) {
	wild := []float64{0, -50, 1e3, 1e14, 1e300, math.Inf(1), math.NaN()}
	for seed := range uint64(8) {
		f := newFleet(seed, setup{size: 1 << seed, lockout: int(seed), exactMeter: seed%2 == 0, wrong: 0.5})
		e := filter.New(f.known)
		for k := range 300 {
			in := f.randomInput()
			_, r := f.step(in)
			switch f.rng.IntN(4) {
			case 0:
				r = nil
			case 1:
				r.PowerKW = wild[f.rng.IntN(len(wild))]
			case 2:
				r.NoiseKW = wild[f.rng.IntN(len(wild))]
			}
			if k%50 == 49 {
				e.Set(0, individual.State{TempC: wild[f.rng.IntN(len(wild))], Locked: 1000}, nil)
			}
			e.Step(in, r)
			for _, b := range e.Beliefs() {
				if !(b.On >= 0 && b.On <= 1) || math.IsNaN(b.Need()+b.IfOn.Spread+b.IfOff.Spread+b.IfOn.Free+b.IfOff.Free) {
					t.Fatalf("seed %d, step %d: believes %+v", seed, k, b)
				}
			}
			if k%10 == 0 {
				if err := json.Unmarshal(save(t, e), e); err != nil {
					t.Fatalf("seed %d, step %d: %v", seed, k, err)
				}
			}
		}
	}
}

func save(t *testing.T, e individual.Estimator) []byte {
	t.Helper()
	data, err := json.Marshal(e)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func BenchmarkStep(b *testing.B) {
	for _, s := range []setup{{size: 20}, {size: 20, lockout: 18}, {size: 20, exactMeter: true}, {size: 1000}} {
		b.Run(fmt.Sprintf("devices=%d/lockout=%d/exact=%t", s.size, s.lockout, s.exactMeter), func(b *testing.B) {
			f := newFleet(1, s)
			e := filter.New(f.known)
			for k := 0; b.Loop(); k++ {
				if k%testbed.MeterSteps == 0 {
					f.report(e)
				}
				in := f.randomInput()
				_, r := f.step(in)
				e.Step(in, r)
				e.Beliefs()
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*s.size), "ns/device")
		})
	}
}
