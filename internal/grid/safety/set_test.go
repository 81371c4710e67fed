package safety

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/forecast"
)

var methods = map[string]func(*Assessor, Outlook, *rand.Rand) Set{
	"order":     func(a *Assessor, o Outlook, rng *rand.Rand) Set { return a.OrderStatistic(o, rng)[0] },
	"released":  (*Assessor).rankEnds,
	"bisection": func(a *Assessor, o Outlook, rng *rand.Rand) Set { return a.Bisection(o, rng)[0] },
}

func TestBoundsAreValidAndTight(t *testing.T) {
	const steps = 30_000
	// One thermostat, and a load so steady that its start alone decides.
	lone := scenario{fork(t, 0), usualLimits, Outlook{Load: forkLoad(0, 0, 0), Groups: []Group{{Connection: grid.At(3), Devices: 1, Off: 1, OffKW: ratedKW}}}}
	lone.limits.MinVoltagePU = 0.9999
	for _, c := range []struct {
		name string
		scenario
		lower, upper bool // which ends bind
	}{
		{"undervoltage", onFork(t, 0, forkLoad(310, 100, 0)), false, true},
		{"undervoltage that needs shedding", onFork(t, 0, forkLoad(380, 100, 0)), false, true},
		{"overvoltage", onFork(t, 0, forkLoad(100, -450, 0)), true, false},
		{"rating", onFork(t, 700, forkLoad(200, 100, 0)), false, true},
		{"rating in reverse", onFork(t, 700, forkLoad(-200, 100, 0)), true, false},
		{"both sides", onFork(t, 0, forkLoad(310, -450, 0)), true, true},
		{"correlated load", onFork(t, 0, forkLoad(310, 100, 0.9)), false, true},
		{"one device", lone, false, true},
		{"example feeder", onExample(t, 0.9), false, true},
	} {
		for name, method := range methods {
			t.Run(c.name+"/"+name, func(t *testing.T) {
				set := method(c.assessor(), c.Outlook, seeded(1))
				if !set.Safe || (set.Min > -1) != c.lower || (set.Max < 1) != c.upper {
					t.Fatalf("set = %+v; want lower bound %v, upper bound %v", set, c.lower, c.upper)
				}
				atMin, atMax := c.violations(steps, always(set.Min)), c.violations(steps, always(set.Max))
				mixed := c.violations(steps/3, func(_ int, rng *rand.Rand) float64 {
					return []float64{set.Min, set.Max}[rng.IntN(2)]
				})
				t.Logf("set %+.3v fails %.4f at Min, %.4f at Max, %.4f mixed", set, atMin, atMax, mixed)
				if atMin+atMax > defaultEpsilon || mixed > defaultEpsilon {
					t.Error("the set is not safe")
				}
				if atMin+atMax < 0.4*defaultEpsilon || c.lower && atMin < 0.1*defaultEpsilon || c.upper && atMax < 0.1*defaultEpsilon {
					t.Error("the set is needlessly tight")
				}
			})
		}
	}
}

// The violation rate at the k-th of n samples is Beta(k, n−k+1), whatever the feeder.
func TestBoundsScatterAsTheTheorySays(t *testing.T) {
	const trials, reference = 300, 100_000
	s := onFork(t, 0, forkLoad(310, 100, 0.3))
	a, rng := s.assessor(), seeded(9)
	bounds := make([]float64, trials)
	for i := range bounds {
		bounds[i] = a.rankEnds(s.Outlook, rng).Max
	}
	slices.Sort(bounds)
	theory := distuv.Beta{Alpha: float64(a.rank), Beta: float64(a.samples - a.rank + 1)}
	for _, p := range []float64{0.1, 0.5, 0.9} {
		got, want := s.violations(reference, always(bounds[int(p*trials)])), theory.Quantile(p)
		if math.Abs(got-want) > 0.002 {
			t.Errorf("the %v quantile of the bounds fails %.4f of the time, want %.4f", p, got, want)
		}
	}
}

// With one thermostat whose start breaks a limit, the probability of a violation is u
// itself, so the confidence can be counted exactly.
func TestOrderStatisticErrsAsOftenAsBetaAllows(t *testing.T) {
	const trials, epsilon, beta = 1000, 0.1, 0.2
	o := Outlook{Load: forkLoad(0, 0, 0), Groups: []Group{{Connection: grid.At(3), Devices: 1, Off: 1, OffKW: 1000}}}
	a, rng := New(fork(t, 0), Options{Limits: usualLimits, Epsilon: epsilon, Beta: beta, Samples: 200}), seeded(2)
	// A search that stops a little short of the order statistic errs less often.
	for name, least := range map[string]float64{"released": beta / 2, "order": beta / 5} {
		wrong := 0.0
		for range trials {
			if methods[name](a, o, rng).Max > epsilon {
				wrong++
			}
		}
		if share := wrong / trials; share > beta || share < least {
			t.Errorf("%s: %.3f of the bounds are unsafe; want from %v to %v", name, share, least, beta)
		}
	}
}

func TestSampleCounts(t *testing.T) {
	// For Binomial(1000, 0.05), P(X < 30) = 0.00072 and P(X < 31) = 0.00128.
	if k := rank(1000, 0.05, 0.001); k != 30 {
		t.Errorf("rank = %d, want 30", k)
	}
	if k := rank(1_000_000, 0.5, 0.5); math.Abs(float64(k)-500_000) > 1 {
		t.Errorf("rank at the median of a million = %d", k)
	}
	if n, k := sampleSize(1000, 0.001, 1e-9); k != 2 || n < 23_900 || n > 24_300 {
		t.Errorf("sampleSize = %d with rank %d, want about 24,000 with rank 2", n, k)
	}
	if n := theoremSamples(1, 0.05, 0.001); n != 5618 {
		t.Errorf("Theorem 1 needs %d samples at best, want 5618", n)
	}
	if n := theoremSamples(0.97, 0.05, 0.001); n < 34_500 || n > 35_500 {
		t.Errorf("Theorem 1 needs %d samples at 97%%, want about 35,000", n)
	}
	if n := theoremSamples(0.94, 0.05, 0.001); n != math.MaxInt {
		t.Errorf("Theorem 1 accepts 94%% with %d samples", n)
	}
}

func TestScreenClearsOnlySafeEnds(t *testing.T) {
	for name, at := range map[string]func(kw float64) scenario{
		"voltage": func(kw float64) scenario { return onFork(t, 0, forkLoad(kw, 100, 0.5)) },
		"rating":  func(kw float64) scenario { return onFork(t, 900, forkLoad(kw, 100, 0.5)) },
	} {
		kw := 400.0
		for s := at(kw); s.assessor().screen(s.Outlook).n > 0 && kw > 0; s = at(kw) {
			kw -= 2
		}
		cleared, heavier := at(kw).violations(20_000, always(1)), at(1.25*kw).violations(20_000, always(1))
		if cleared > defaultEpsilon/4 || heavier < defaultEpsilon {
			t.Errorf("%s: %v kW is cleared and fails %.4f; a quarter more fails %.4f", name, kw, cleared, heavier)
		}
	}
}

func TestLeastHarmful(t *testing.T) {
	with := func(load forecast.Distribution, groups ...Group) scenario {
		return scenario{fork(t, 0), usualLimits, Outlook{Load: load, Groups: groups}}
	}
	for _, c := range []struct {
		name string
		scenario
		want, tolerance float64
	}{
		{"deep undervoltage", onFork(t, 0, forkLoad(600, 100, 0)), -1, 0},
		{"deep overvoltage", onFork(t, 0, forkLoad(100, -700, 0)), 1, 0},
		{"reverse overload", onFork(t, 300, forkLoad(-300, 100, 0)), 1, 0},
		{"opposed limits", onFork(t, 0, forkLoad(400, -530, 0)), 0, 0.5},
		{"collapse", onFork(t, 0, forkLoad(20_000, 100, 0)), -1, 0},
		{"collapse of the example feeder", onExample(t, 20), -1, 0},
		{"no devices", with(forkLoad(600, 100, 0)), 0, 0},
		{"devices on another lateral", with(forkLoad(600, 100, 0), thermostats(6, 10, 10)), 0, 0},
		{"devices at the source", with(forkLoad(600, 100, 0), thermostats(0, 10, 10)), 0, 0},
		{"negligible devices", with(forkLoad(600, 100, 0), Group{Connection: grid.At(1), Devices: 1, RaiseKW: 1, LowerKW: 1}), 0, 0},
		{"one limit out of reach", with(forkLoad(900, 600, 0), thermostats(6, 10, 10)), -1, 0},
		{"not a number", onFork(t, 0, forkLoad(math.NaN(), 100, 0)), 0, 0},
	} {
		for name, method := range methods {
			set := method(c.assessor(), c.Outlook, seeded(3))
			if set.Safe || set.Min != set.Max || !(math.Abs(set.Max-c.want) <= c.tolerance) {
				t.Errorf("%s by %s: set = %+v, want only %v, unsafe", c.name, name, set, c.want)
			}
		}
	}
}

func TestSourceVoltageIsNotChecked(t *testing.T) {
	s := onFork(t, 0, forkLoad(200, 200, 0))
	s.limits.MaxVoltagePU = 0.9999
	if set := s.assessor().OrderStatistic(s.Outlook, seeded(4))[0]; set != (Set{-1, 1, true}) {
		t.Errorf("set = %+v, want every command", set)
	}
}

func TestOffsetActsAsAShiftedLimit(t *testing.T) {
	offset, shifted := onFork(t, 0, forkLoad(250, 100, 0)), onFork(t, 0, forkLoad(250, 100, 0))
	offset.OffsetPU = slices.Repeat([]float64{-0.01}, 7)
	shifted.limits.MinVoltagePU += 0.01
	got, want := offset.assessor().OrderStatistic(offset.Outlook, seeded(5))[0], shifted.assessor().OrderStatistic(shifted.Outlook, seeded(5))[0]
	if want.Max == 1 || math.Abs(got.Max-want.Max) > resolution {
		t.Errorf("set = %+v, want %+v", got, want)
	}
}

func TestWithoutUncertaintyTheBoundIsTheLimit(t *testing.T) {
	mean := forkLoad(300, 100, 0).Mean
	s := scenario{fork(t, 0), usualLimits, Outlook{Load: forecast.Distribution{Mean: mean}, Groups: []Group{{Connection: grid.At(3), Devices: 50, RaiseKW: 300}}}}
	set := s.assessor().OrderStatistic(s.Outlook, seeded(6))[0]
	load := grid.Load{PKW: slices.Clone(mean.PKW), QKVAr: mean.QKVAr}
	load.PKW[3] += 300 * set.Max
	if e, _ := grid.NewFlow(s.model).Run(load); math.Abs(e.MinVoltagePU-0.95) > 5e-6 {
		t.Errorf("set %+v leaves %v p.u.", set, e.MinVoltagePU)
	}
}

func TestResultsDependOnlyOnTheArguments(t *testing.T) {
	s := onFork(t, 0, forkLoad(310, -450, 0.3))
	u := slices.Repeat([]float64{0.9}, len(s.Groups))
	used := s.assessor()
	for _, kw := range []float64{0, 350, 20_000, math.NaN()} {
		other := onFork(t, 0, forkLoad(kw, 100, 0))
		other.Groups = other.Groups[1:4]
		used.OrderStatistic(other.Outlook, seeded(7))
		used.Gate(other.Outlook, u[:3])
	}
	for name, method := range methods {
		if got, want := method(used, s.Outlook, seeded(8)), method(s.assessor(), s.Outlook, seeded(8)); got != want {
			t.Errorf("%s: %+v after other calls, %+v at first", name, got, want)
		}
	}
	if got, want := used.Gate(s.Outlook, u), s.assessor().Gate(s.Outlook, u); !slices.Equal(got, want) {
		t.Errorf("gate: %v after other calls, %v at first", got, want)
	}
}

func BenchmarkOrderStatistic(b *testing.B) {
	for name, scale := range map[string]float64{"unbound": 0.1, "binding": 0.9, "unsafe": 1.8} {
		b.Run(name, func(b *testing.B) {
			s := onExample(b, scale)
			a, rng := s.assessor(), seeded(1)
			b.ReportAllocs()
			for b.Loop() {
				a.OrderStatistic(s.Outlook, rng)
			}
		})
	}
}
