package safety

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/gridloop/gridloop/internal/grid"
)

func (s scenario) count(blocked []float64) (devices float64) {
	for i, share := range blocked {
		devices += share * s.Groups[i].Devices
	}
	return devices
}

// admits reports whether every limit holds with the gate's margin.
func admits(a *Assessor, o Outlook, u, blocked []float64) bool {
	p := a.predictor
	p.begin(o)
	for i := range u {
		p.u[i] = u[i] * (1 - blocked[i])
	}
	return p.predict() && !slices.ContainsFunc(p.limits, func(l limit) bool {
		return p.excess(l)+quantile(a.epsilon)*p.focus(l) > 0
	})
}

func TestGateRestoresSafety(t *testing.T) {
	for name, c := range map[string]struct {
		scenario
		u float64
	}{
		"undervoltage":      {onFork(t, 0, forkLoad(310, 100, 0.3)), 0.9},
		"overvoltage":       {onFork(t, 0, forkLoad(100, -450, 0.3)), -1},
		"rating":            {onFork(t, 700, forkLoad(200, 100, 0.3)), 0.8},
		"rating in reverse": {onFork(t, 700, forkLoad(-200, 100, 0.3)), -0.8},
		"example feeder":    {onExample(t, 0.9), 0.5},
	} {
		blocked := c.assessor().Gate(c.Outlook, slices.Repeat([]float64{c.u}, len(c.Groups)))
		before := c.violations(2000, always(c.u))
		after := c.violations(20_000, func(i int, _ *rand.Rand) float64 { return c.u * (1 - blocked[i]) })
		t.Logf("%s: blocking %.0f devices takes violations from %.3f to %.3f", name, c.count(blocked), before, after)
		if before < 0.5 || after > 1.2*defaultEpsilon || after < defaultEpsilon/2 {
			t.Errorf("%s: want violations to fall to about ε", name)
		}
		for i, share := range blocked {
			if n := share * c.Groups[i].Devices; math.Abs(n-math.Round(n)) > 1e-9 {
				t.Errorf("%s: group %d has %v devices blocked", name, i, n)
			}
		}
	}
}

func TestGateBlocksAsFewAsBruteForce(t *testing.T) {
	const devices = 6
	groups := []Group{thermostats(1, 0, devices), thermostats(2, 3, 3), thermostats(3, 2, 4), {Connection: grid.At(2), Devices: devices, RaiseKW: 40}}
	u := []float64{0.9, 0.9, 0.9, 0.7}
	// With a rating two limits bind at once, and a greedy choice may cost one more.
	for ratingKVA, spare := range map[float64]float64{0: 0, 1135: 1} {
		a := New(fork(t, ratingKVA), Options{Limits: usualLimits})
		for kw := 310.0; kw <= 338; kw += 2 {
			s := scenario{Outlook: Outlook{Load: forkLoad(kw, 100, 0), Groups: groups}}
			fewest, trial := math.Inf(1), make([]float64, len(groups))
			for code := range int(math.Pow(devices+1, float64(len(groups)))) {
				for i := range trial {
					trial[i], code = float64(code%(devices+1))/devices, code/(devices+1)
				}
				if s.count(trial) < fewest && admits(a, s.Outlook, u, trial) {
					fewest = s.count(trial)
				}
			}
			blocked := a.Gate(s.Outlook, u)
			if !admits(a, s.Outlook, u, blocked) || math.Round(s.count(blocked)-fewest) > spare {
				t.Errorf("%v kVA, %v kW: blocked %v, and the fewest is %v devices", ratingKVA, kw, blocked, fewest)
			}
		}
	}
}

func TestGateBlocksOnlyWhatHarms(t *testing.T) {
	groups := []Group{thermostats(3, 5, 5), thermostats(2, 5, 5), thermostats(6, 5, 5), thermostats(0, 5, 5), thermostats(3, 10, 0), thermostats(1, 5, 5)}
	u := []float64{0.5, -0.5, 0.5, 0.5, 0.5, 0}
	for _, c := range []struct {
		name              string
		firstKW, secondKW float64
		want              []float64
	}{
		{"within limits", 100, 100, []float64{0, 0, 0, 0, 0, 0}},
		{"broken anyway", 600, 100, []float64{1, 0, 0, 0, 0, 0}},
		{"both laterals broken", 600, 500, []float64{1, 0, 1, 0, 0, 0}},
		{"overvoltage", -700, 100, []float64{0, 1, 0, 0, 0, 0}},
		{"opposed limits", 600, -700, []float64{1, 0, 0, 0, 0, 0}},
		{"collapse", 20_000, 100, []float64{1, 0, 0, 0, 0, 0}},
		{"not a number", math.NaN(), 100, []float64{1, 1, 1, 1, 1, 0}},
	} {
		a := New(fork(t, 0), Options{Limits: usualLimits})
		if got := a.Gate(Outlook{Load: forkLoad(c.firstKW, c.secondKW, 0), Groups: groups}, u); !slices.Equal(got, c.want) {
			t.Errorf("%s: blocked %v, want %v", c.name, got, c.want)
		}
	}
}

func TestUnknownUncertaintyAllowsNothing(t *testing.T) {
	s := onFork(t, 0, forkLoad(100, 100, 0))
	s.Load.Std.PKW[2] = math.NaN()
	a, ones := s.assessor(), slices.Repeat([]float64{1}, len(s.Groups))
	if blocked := a.Gate(s.Outlook, ones); !slices.Equal(blocked, ones) {
		t.Errorf("blocked %v, want all", blocked)
	}
	if set := a.OrderStatistic(s.Outlook, seeded(1))[0]; set != (Set{}) {
		t.Errorf("set = %+v, want only 0, unsafe", set)
	}
}

func BenchmarkGate(b *testing.B) {
	for name, request := range map[string]float64{"open": -0.1, "blocking": 0.5} {
		b.Run(name, func(b *testing.B) {
			s := onExample(b, 0.9)
			a, u := s.assessor(), slices.Repeat([]float64{request}, len(s.Groups))
			b.ReportAllocs()
			for b.Loop() {
				a.Gate(s.Outlook, u)
			}
		})
	}
}
