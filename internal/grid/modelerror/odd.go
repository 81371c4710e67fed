package modelerror

import (
	"math"
	"slices"
)

const (
	// A meter is odd if it misses what the others predict by oddSigmas, and by leastOddPU.
	oddSigmas, leastOddPU = 4, 0.005
	// oddRounds is how often the oddest meters are set aside, and the rest judged again.
	oddRounds = 6
	// One bad meter makes its neighbours look odd too. So a round sets aside only those whose
	// squared miss, in standard deviations, is this share of the worst.
	oddestShare = 0.9
)

// A doubt is what the odd meters mean for a bus.
type doubt struct {
	// vouched is whether a meter that isn't odd is at the bus or beyond it.
	vouched bool
	// belowPU and abovePU are the most that the odd meters of its part of the feeder are low and high.
	belowPU, abovePU float64
}

// setAsideOdd marks the odd readings, and leaves the posterior of the rest. It returns how much more
// those scatter than the prior expects, as a factor of at least 1.
func (e *Estimator) setAsideOdd(before prior, dropPU []float64, readings []Reading) (widening float64) {
	e.odd = slices.Grow(e.odd[:0], len(readings))[:len(readings)]
	clear(e.odd)
	// surprise returns a reading's squared miss in standard deviations, and whether that makes it odd.
	surprise := func(r Reading) (float64, bool) {
		miss, variance := e.posterior.leftOut(r, dropPU[r.Bus])
		squared := miss * miss / variance
		return squared, squared > oddSigmas*oddSigmas && math.Abs(miss) > leastOddPU
	}
	for round := 0; ; round++ {
		e.posterior.condition(&e.tree, before, dropPU, readings, e.odd)
		worst, sum, count := 0.0, float64(priorReadings), float64(priorReadings)
		for i, r := range readings {
			if e.odd[i] {
				continue
			}
			squared, odd := surprise(r)
			sum, count = sum+min(squared, oddSigmas*oddSigmas), count+1
			if odd {
				worst = max(worst, squared)
			}
		}
		if worst == 0 || round == oddRounds {
			return math.Sqrt(max(sum/count, 1))
		}
		if round == oddRounds-1 {
			worst = 0 // the last round takes all that are left
		}
		for i, r := range readings {
			if !e.odd[i] {
				squared, odd := surprise(r)
				e.odd[i] = odd && squared >= oddestShare*worst
			}
		}
	}
}

// allowForOdd widens the margins around the odd meters. Such a meter is either faulty, or the only one
// to see a change in its part of the feeder. The margins there cover both cases, so that it can tighten
// a limit and never loosen one. Its part is all that can be reached from it without passing a bus that
// another meter vouches for.
func (e *Estimator) allowForOdd(readings []Reading) {
	if !slices.Contains(e.odd, true) {
		return
	}
	clear(e.doubts)
	for i, r := range readings {
		for bus := r.Bus; !e.odd[i] && bus >= 0 && !e.doubts[bus].vouched; bus = e.parent[bus] {
			e.doubts[bus].vouched = true
		}
	}
	out := &e.estimate
	for _, c := range out.Conflicts {
		if !c.Odd {
			continue
		}
		top := c.Bus
		for e.parent[top] >= 0 && !e.doubts[e.parent[top]].vouched {
			top = e.parent[top]
		}
		d := &e.doubts[top]
		d.belowPU, d.abovePU = max(d.belowPU, -c.MissPU), max(d.abovePU, c.MissPU)
	}
	for _, bus := range e.order {
		d := &e.doubts[bus]
		if parent := e.parent[bus]; parent >= 0 && !d.vouched {
			d.belowPU, d.abovePU = max(d.belowPU, e.doubts[parent].belowPU), max(d.abovePU, e.doubts[parent].abovePU)
		}
		out.BelowPU[bus] += d.belowPU
		out.AbovePU[bus] += d.abovePU
	}
}
