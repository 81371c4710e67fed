package forecast

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/gridloop/gridloop/internal/grid"
)

var levels = [...]float64{0.90, 0.95, 0.99}

// coverage counts how often sums stay within their forecast quantiles.
type coverage struct {
	sums         float64
	below, above [len(levels)]float64
}

func (c *coverage) add(d Distribution, load, weights grid.Load) {
	err := dot(weights, load) - dot(weights, d.Mean)
	std := stdOf(d, weights)
	c.sums++
	for i, level := range levels {
		bound := distuv.UnitNormal.Quantile(level) * std
		if err <= bound {
			c.below[i]++
		}
		if err >= -bound {
			c.above[i]++
		}
	}
}

// at returns the coverage of the worse tail at levels[i].
func (c *coverage) at(i int) float64 { return min(c.below[i], c.above[i]) / c.sums }

func (c *coverage) String() string {
	return fmt.Sprintf("%.1f / %.1f / %.1f", 100*c.at(0), 100*c.at(1), 100*c.at(2))
}

func dot(a, b grid.Load) float64 { return floats.Dot(a.PKW, b.PKW) + floats.Dot(a.QKVAr, b.QKVAr) }

// stdOf returns the standard deviation of a weighted sum.
func stdOf(d Distribution, weights grid.Load) float64 {
	var variance float64
	for b := range weights.PKW {
		p, q := weights.PKW[b]*d.Std.PKW[b], weights.QKVAr[b]*d.Std.QKVAr[b]
		variance += p*p + q*q
	}
	for _, f := range d.Factors {
		loading := dot(weights, f)
		variance += loading * loading
	}
	return math.Sqrt(variance)
}

// weigh returns weights like a voltage's sensitivities, on one lateral or, for -1, on all.
func weigh(rng *rand.Rand, f feeder, lateral int) grid.Load {
	w := split(make([]float64, 2*len(f.lateral)))
	for b, l := range f.lateral {
		if lateral < 0 || l == lateral {
			w.PKW[b] = 0.3 + 0.7*rng.Float64()
			w.QKVAr[b] = 0.7 * w.PKW[b]
		}
	}
	return w
}

// A trial scores the forecasts of steps from..to, over enough runs for 4,000 of them.
type trial struct {
	name            string
	source          source
	buses, laterals int // 56 and 4 by default
	shuffled        bool
	from, to        int
	// widest is the most that the 90% quantile may cover, 0.96 by default.
	widest float64
}

func (tr trial) run(edit func(Distribution) Distribution) (whole, lateral *coverage) {
	const forecasts = 4000
	whole, lateral = new(coverage), new(coverage)
	for seed := uint64(0); whole.sums < forecasts; seed++ {
		rng := rand.New(rand.NewPCG(seed, 1))
		f := newFeeder(rng, cmp.Or(tr.buses, 56), cmp.Or(tr.laterals, 4), tr.shuffled)
		next := tr.source(rng, f)
		all, laterals := weigh(rng, f, -1), make([]grid.Load, f.laterals)
		for i := range laterals {
			laterals[i] = weigh(rng, f, i)
		}
		l := NewLearner(f.nominal)
		for step := range tr.to {
			load := next(step)
			if step >= tr.from {
				d := edit(l.Next())
				whole.add(d, load, all)
				lateral.add(d, load, laterals[step%f.laterals])
			}
			l.Observe(load)
		}
	}
	return whole, lateral
}

func (tr trial) check(t *testing.T) {
	chance := [len(levels)]float64{0.012, 0.009, 0.005} // about 2.5 standard errors
	whole, lateral := tr.run(func(d Distribution) Distribution { return d })
	t.Logf("feeder %v, lateral %v", whole, lateral)
	for _, c := range []*coverage{whole, lateral} {
		for i, level := range levels {
			if c.at(i) < level-chance[i] {
				t.Errorf("the %v quantile covers only %.3f", level, c.at(i))
			}
		}
		if c.at(0) > cmp.Or(tr.widest, 0.96) {
			t.Errorf("the 0.9 quantile is needlessly wide: it covers %.3f", c.at(0))
		}
	}
}

// tenMinutes is that much memory in readings 2 s apart.
const tenMinutes = 300

func TestCalibration(t *testing.T) {
	lateRamp := func(step int) float64 { return paperRamp(max(step-60, 0)) }
	for _, tr := range []trial{
		{name: "paper's ramp", source: normal{level: paperRamp}.start, from: 20, to: 120},
		{name: "paper's ramp after a steady hour", source: normal{level: lateRamp}.start, from: 60, to: 180},
		{name: "paper's ramp on 1200 buses", source: normal{level: lateRamp}.start, buses: 1200, from: 60, to: 180},
		{name: "independent", source: normal{}.start, from: 60, to: 560},
		{name: "persistent", source: normal{memory: tenMinutes}.start, from: 60, to: 560},
		{name: "persistent common factor", source: normal{memory: tenMinutes, common: 0.2}.start, from: 60, to: 560},
		{name: "short memory", source: normal{memory: 3, common: 0.2}.start, from: 60, to: 560},
		{name: "weak common factor", source: normal{common: 0.02}.start, from: 60, to: 560},
		{name: "strong common factor", source: normal{common: 0.9}.start, from: 60, to: 560},
		{name: "common factor in P alone", source: normal{common: 0.5, steadyQ: true}.start, from: 60, to: 560},
		{name: "P and Q together", source: normal{together: true}.start, from: 60, to: 560},
		{name: "4 lateral factors", source: normal{lateral: 0.5}.start, from: 60, to: 560},
		{name: "4 shuffled lateral factors", source: normal{lateral: 0.5}.start, shuffled: true, from: 60, to: 560},
		{name: "8 lateral factors", source: normal{common: 0.1, lateral: 0.5}.start, laterals: 8, from: 60, to: 560},
		{name: "8 shuffled lateral factors", source: normal{common: 0.1, lateral: 0.5}.start, laterals: 8, shuffled: true, from: 60, to: 560},
		{name: "1200 buses", source: normal{memory: tenMinutes}.start, buses: 1200, laterals: 20, from: 60, to: 560},
		{name: "1200 buses, 20 lateral factors", source: normal{lateral: 0.3}.start, buses: 1200, laterals: 20, from: 60, to: 560},
		{name: "idle buses", source: normal{common: 0.2, idle: true}.start, from: 60, to: 560},
		{name: "readings 2 to 20", source: normal{common: 0.5}.start, from: 1, to: 20, widest: 0.99},
		{name: "readings 21 to 60", source: normal{memory: tenMinutes, common: 0.2}.start, from: 20, to: 60},
		{name: "after a jump in level", source: normal{level: change(0.5, 0.8)}.start, from: 121, to: 160},
		{name: "after a jump in persistent level", source: normal{memory: tenMinutes, level: change(0.5, 0.8)}.start, from: 121, to: 160},
		{name: "after volatility quadruples", source: normal{common: 0.2, spread: change(1, 4)}.start, from: 123, to: 160},
		{name: "after volatility quarters", source: normal{common: 0.2, spread: change(1, 0.25)}.start, from: 520, to: 720},
	} {
		t.Run(tr.name, tr.check)
	}
}

func TestCalibrationOnHouseholds(t *testing.T) {
	for _, perBus := range []int{1, 10} {
		tr := trial{source: households(t, perBus), from: 60, to: 60 + 2*1440, widest: 0.97}
		t.Run(fmt.Sprint(perBus, " a bus"), tr.check)
	}
}

func TestCalibrationNeedsTheCorrelation(t *testing.T) {
	tr := trial{source: normal{memory: tenMinutes, common: 0.2}.start, from: 60, to: 560}
	whole, lateral := tr.run(func(d Distribution) Distribution {
		for _, f := range d.Factors {
			for b := range f.PKW {
				d.Std.PKW[b] = math.Hypot(d.Std.PKW[b], f.PKW[b])
				d.Std.QKVAr[b] = math.Hypot(d.Std.QKVAr[b], f.QKVAr[b])
			}
		}
		return Distribution{Mean: d.Mean, Std: d.Std}
	})
	t.Logf("feeder %v, lateral %v", whole, lateral)
	if whole.at(2) > 0.85 {
		t.Errorf("with independent buses the 0.99 quantile still covers %.3f", whole.at(2))
	}
}
