package offer

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

var fleet = Headroom{ShedKW: 1000, RaiseKW: 1500, AllowedShedKW: math.Inf(1), AllowedRaiseKW: math.Inf(1)}

// trueFleet is a model with a store that is far from the priors.
func trueFleet() *Model {
	return &Model{
		store:   store{hours: 0.08, growth: 0.5, taper: 0.4, leakH: 0.8, power: 1, lag: 1.1, noise: 0.001, scatter: 0.5, penalty: 0.4, norm: 1.2},
		usualKW: 1000, size: [24]float64(slices.Repeat([]float64{1}, 24)), calmVariance: 0.01, strainedVariance: 0.01,
	}
}

// history returns hours of a signal that wanders, and leans one way in some of them.
func history(rng *rand.Rand, hours int) (signals []*Signal) {
	var v float64
	for h := range hours {
		s, lean := &Signal{HourOfDay: h % 24, Floor: 0.03 + 0.02*rng.Float64()}, 0.12*rng.NormFloat64()
		for range 180 {
			v = 0.8*v + 0.25*rng.NormFloat64()
			s.Values = append(s.Values, min(max(v+lean, -1), 1))
			s.Scale += math.Abs(s.Values[len(s.Values)-1]) / 180
		}
		signals = append(signals, s)
	}
	return signals
}

// replay plays the signals on m, with its spread.
func replay(m *Model, rng *rand.Rand, signals []*Signal, capacityKW func(hour int) float64) (run Run) {
	var p prediction
	var shedKWh float64
	for _, s := range signals {
		kw := capacityKW(s.HourOfDay)
		p, shedKWh = m.play(s, s.HourOfDay, fleet, kw, shedKWh)
		run = append(run, Played{s, fleet, kw, 1 + leastDeficit - min(p.deficit*math.Exp(math.Sqrt(m.calmVariance)*rng.NormFloat64()), 1)})
	}
	return run
}

func usualTerms(signals []*Signal) Terms {
	t := Terms{Signals: signals, Score: 0.9, Confidence: 0.9, Loss: 1}
	for h := range t.Hours {
		t.Hours[h] = HourTerms{Headrooms: []Headroom{fleet}, MostKW: 1000, Worth: 1}
	}
	return t
}

func TestPlansHoldOnDaysNotSeen(t *testing.T) {
	var offered, met int
	for seed := range uint64(3) {
		rng, truth := rand.New(rand.NewPCG(seed, 0)), trueFleet()
		seen := history(rng, 48)
		var runs []Run
		for _, kw := range []float64{950, 450} {
			runs = append(runs, replay(truth, rng, seen, func(int) float64 { return kw }))
		}
		terms := usualTerms(seen)
		plan := Fit(runs, terms.Score).Plan(terms)
		for _, p := range replay(truth, rng, history(rng, 24*20), func(h int) float64 { return plan[h].CapacityKW }) {
			if p.CapacityKW > 0 {
				offered++
			}
			if p.CapacityKW > 0 && p.Score >= terms.Score {
				met++
			}
		}
		if best := truth.Plan(terms); plan.Value() < 0.8*best.Value() {
			t.Errorf("seed %d: the plan is worth %.0f, and that of the true fleet %.0f", seed, plan.Value(), best.Value())
		}
	}
	if offered < 3*20*20 || float64(met) < 0.9*float64(offered) {
		t.Errorf("%d of %d hours hold", met, offered)
	}
}

func TestRiskGoesWhereItEarnsMost(t *testing.T) {
	terms := usualTerms(history(rand.New(rand.NewPCG(1, 0)), 48))
	even := trueFleet().Plan(terms)
	terms.Hours[17].Worth, terms.Hours[3].Wear = 10, 1
	plan := trueFleet().Plan(terms)
	if plan[17].CapacityKW <= even[17].CapacityKW || plan[3].CapacityKW != 0 || plan.Misses() > 0.08 {
		t.Errorf("the dear hour goes from %+v to %+v, the worn one offers %+v, and %g miss", even[17], plan[17], plan[3], plan.Misses())
	}
	if slices.ContainsFunc(even[:], func(c Choice) bool { return c.CapacityKW < even[0].CapacityKW/1.5 }) {
		t.Errorf("like hours starve each other: %+v", even)
	}
}

func TestTheMarginNarrowsWithMoreHours(t *testing.T) {
	one, two, month := allowedMisses(0.9, 1), allowedMisses(0.9, 48), allowedMisses(0.9, 720)
	if !(0 < one && one < two && two < month && month < 0.1) {
		t.Errorf("%g, %g, %g", one, two, month)
	}
}
