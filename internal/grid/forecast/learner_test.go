package forecast

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/gridloop/gridloop/internal/grid"
)

func start(m normal, buses int) (f feeder, next func(int) grid.Load, weights grid.Load) {
	rng := rand.New(rand.NewPCG(1, 2))
	f = newFeeder(rng, buses, 1, false)
	return f, m.start(rng, f), weigh(rng, f, -1)
}

func vectors(d Distribution) [][]float64 {
	all := [][]float64{d.Mean.PKW, d.Mean.QKVAr, d.Std.PKW, d.Std.QKVAr}
	for _, f := range d.Factors {
		all = append(all, f.PKW, f.QKVAr)
	}
	return all
}

func TestGiven(t *testing.T) {
	nominal := grid.Load{PKW: []float64{100, 40}, QKVAr: []float64{30, -10}}
	for _, correlation := range []float64{0, 0.3, 1} {
		d := Given(nominal, nominal, 0.1, correlation)
		got := stdOf(d, grid.Load{PKW: []float64{1, 1}, QKVAr: []float64{0, 0}})
		if want := math.Sqrt(10*10 + 4*4 + 2*correlation*10*4); math.Abs(got-want) > 1e-12 {
			t.Errorf("correlation %v: the sum's standard deviation is %v, want %v", correlation, got, want)
		}
		if d.Mean.PKW[0] = 0; nominal.PKW[0] == 0 {
			t.Fatal("the mean shares memory with the argument")
		}
	}
}

// The best forecast is the mean for independent loads and the last reading for
// persistent ones. The learner is told neither.
func TestNearlyAsSharpAsTheTrueModel(t *testing.T) {
	for _, memory := range []float64{0, tenMinutes} {
		f, next, weights := start(normal{memory: memory, common: 0.2}, 56)
		best := stdOf(Given(f.nominal, f.nominal, 0.075*math.Sqrt(1-math.Exp(-2/memory)), 0.2), weights)
		l := NewLearner(f.nominal)
		const from, to = 30, 3000
		var ratio float64
		for step := range to {
			if l.Observe(next(step)); step >= from {
				ratio += stdOf(l.Next(), weights) / best / (to - from)
			}
		}
		t.Logf("memory %v: %.2f times the true model's standard deviation", memory, ratio)
		if ratio < 1 || ratio > 1.3 {
			t.Error("want 1 to 1.3")
		}
	}
}

func TestWildReadingIsForgotten(t *testing.T) {
	for _, memory := range []float64{0, tenMinutes} {
		for _, buses := range []int{1, 56} {
			f, next, weights := start(normal{memory: memory, common: 0.2}, 56)
			clean, upset := NewLearner(f.nominal), NewLearner(f.nominal)
			const wild = 200
			for step := range wild + 300 {
				load := next(step)
				clean.Observe(load)
				if step == wild {
					for b := range buses {
						load.PKW[b] = 1e9
					}
				}
				upset.Observe(load)

				limit := map[int]float64{wild + 20: 2.5, wild + 299: 1.2}[step]
				if limit == 0 {
					continue
				}
				want, got := clean.Next(), upset.Next()
				std := stdOf(want, weights)
				ratio, shift := stdOf(got, weights)/std, (dot(got.Mean, weights)-dot(want.Mean, weights))/std
				t.Logf("memory %v, %d wild buses, %d readings on: %.2f times as wide, shifted by %.2f",
					memory, buses, step-wild, ratio, shift)
				if ratio > limit || math.Abs(shift) > 0.5 {
					t.Errorf("want at most %v and 0.5", limit)
				}
			}
		}
	}
}

func TestQuietBusComesToLife(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	l := NewLearner(grid.Load{PKW: []float64{100, 0}, QKVAr: []float64{0, 0}})
	load := grid.Load{PKW: []float64{50, 0}, QKVAr: []float64{0, 0}}
	for range 500 {
		l.Observe(load)
	}
	if d := l.Next(); !reflect.DeepEqual(d.Mean, load) || slices.Max(d.Std.PKW) > 1e-9 {
		t.Errorf("a constant load is forecast as %v ± %v", d.Mean, d.Std)
	}
	second := grid.Load{PKW: []float64{0, 1}, QKVAr: []float64{0, 0}}
	for step := range 100 {
		load.PKW[1] = 30 + 5*rng.NormFloat64()
		l.Observe(load)
		if std := stdOf(l.Next(), second); step >= 10 && std < 4 || step >= 50 && std > 15 {
			t.Fatalf("%d readings of ± 5 kW are forecast as ± %.2f kW", step+1, std)
		}
	}
}

func TestAlwaysFinite(t *testing.T) {
	values := []float64{0, 0, 1, -1, 1e-300, 1e-30, maxReading, -maxReading, 1e300, math.Inf(1), math.NaN()}
	for seed := range uint64(200) {
		rng := rand.New(rand.NewPCG(seed, 3))
		x := make([]float64, 2*rng.IntN(5))
		nominal := make([]float64, len(x))
		for i := range nominal {
			nominal[i] = float64(rng.IntN(3) - 1)
		}
		l := NewLearner(split(nominal))
		for step := range 300 {
			for i := range x {
				if rng.IntN(1+int(seed%40)) == 0 {
					x[i] = values[rng.IntN(len(values))]
				}
			}
			l.Observe(split(x))
			for _, v := range slices.Concat(vectors(l.Next())...) {
				if math.IsNaN(v) || math.IsInf(v, 0) {
					t.Fatalf("seed %d, step %d: the forecast holds %v", seed, step, v)
				}
			}
		}
		if _, err := json.Marshal(l); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
	}
}

func TestSnapshotAndCallersEditsChangeNothing(t *testing.T) {
	f, next, _ := start(normal{memory: 5, common: 0.3}, 12)
	kept, edited, restored := NewLearner(f.nominal), NewLearner(f.nominal), NewLearner(f.nominal)
	for step := range 150 {
		data, err := json.Marshal(restored)
		if err != nil {
			t.Fatal(err)
		}
		restored = new(Learner)
		if err := json.Unmarshal(data, restored); err != nil {
			t.Fatal(err)
		}
		load := next(step)
		for _, l := range []*Learner{kept, edited, restored} {
			l.Observe(load)
		}
		for _, v := range vectors(edited.Next()) {
			clear(v)
		}
		if want := kept.Next(); !reflect.DeepEqual(restored.Next(), want) || !reflect.DeepEqual(edited.Next(), want) {
			t.Fatalf("the forecasts differ at step %d", step)
		}
	}
}

func TestNoGarbage(t *testing.T) {
	f, next, _ := start(normal{}, 56)
	l := NewLearner(f.nominal)
	if n := testing.AllocsPerRun(100, func() { l.Observe(next(0)); l.Next() }); n != 0 {
		t.Errorf("%v allocations a reading", n)
	}
}

func BenchmarkObserveAndNext(b *testing.B) {
	for _, buses := range []int{56, 1197} {
		b.Run(fmt.Sprint(buses), func(b *testing.B) {
			f, next, _ := start(normal{common: 0.2}, buses)
			loads := make([]grid.Load, 256)
			for i := range loads {
				loads[i] = next(i).Clone()
			}
			l := NewLearner(f.nominal)
			for i := 0; b.Loop(); i++ {
				l.Observe(loads[i%len(loads)])
				l.Next()
			}
		})
	}
}
