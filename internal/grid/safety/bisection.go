package safety

import (
	"math"
	"math/rand/v2"
)

const (
	// bisectionResolution is about the sampling error of a bound.
	bisectionResolution = 1.0 / 256
	// maxGrowth caps a test at so many times its fewest samples. At ε = 0.05 that can
	// accept a pass rate of 96.8%, close to the order statistic's with 1,000 samples.
	maxGrowth = 8
	// chunk samples are listed at a time.
	chunk = 32 * batchSize
)

// Bisection returns the constraint set as the paper does (section IV-C): it bisects
// on u, and tests each candidate on new samples by Theorem 1. If both ends need
// testing, each has half of ε and of β.
//
// As in the paper, β holds for each test and is not divided among them. The number
// of samples grows with 1/ε².
func (a *Assessor) Bisection(o Outlook, rng *rand.Rand) Set {
	set, plan := Set{Min: -1, Max: 1, Safe: true}, a.screen(o)
	if plan.n == 0 {
		return set
	}
	s := a.sampler()
	if s == nil {
		return Set{}
	}
	defer a.samplers.Put(s)
	epsilon, beta := a.sampledEpsilon(), a.beta
	if plan.n == 2 {
		epsilon, beta = a.epsilon/2, a.beta/2
	}
	accepts := func(u float64) bool {
		s.seed = rng.Uint64()
		s.command(u)
		return s.certifies(epsilon, beta)
	}
	for _, end := range plan.ends[:plan.n] {
		if accepts(end) {
			continue
		}
		bound := bisect(plan.anchor, end, bisectionResolution, accepts)
		if bound == plan.anchor && !accepts(bound) {
			return a.leastHarmful()
		}
		set = set.with(end, bound)
	}
	return set
}

// certifies draws samples until Theorem 1 shows the present command to be safe, the
// pass rate falls to 1−ε, or the cap is reached. Each round draws what the pass rate
// so far calls for, but no more than doubles the count.
func (s *sampler) certifies(epsilon, beta float64) bool {
	fewest := theoremSamples(1, epsilon, beta)
	drawn, failed := 0, 0
	for target := fewest; drawn < maxGrowth*fewest; {
		hopeless := int(math.Ceil(epsilon * float64(target)))
		for drawn < target {
			n := min(chunk, target-drawn)
			failed += s.sift(s.number(drawn, n), hopeless-failed)
			if drawn += n; failed >= hopeless {
				return false
			}
		}
		needed := theoremSamples(1-float64(failed)/float64(drawn), epsilon, beta)
		if drawn >= needed {
			return true
		}
		target = min(needed, 2*drawn, maxGrowth*fewest)
	}
	return false
}

// theoremSamples returns the fewest samples n with which a pass rate m shows a
// probability of at least 1−ε at confidence 1−β. By the paper's equation 9,
//
//	m > 1 − ε  and  n > ln(1/β) / ((m + ε) ln(m + ε) − (m + ε − 1))
//
// It returns math.MaxInt if no number will do.
func theoremSamples(m, epsilon, beta float64) int {
	const beyondReach = 1e15
	lead := m + epsilon - 1
	n := -math.Log(beta) / ((1+lead)*math.Log1p(lead) - lead)
	if lead <= 0 || !(n > 0 && n < beyondReach) {
		return math.MaxInt
	}
	return int(n) + 1
}
