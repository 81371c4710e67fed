package safety

import (
	"math"
	"math/rand/v2"
)

// The search for a bound starts where about outerShare and innerShare times as many
// samples are predicted to fail as may. They affect only its speed.
const (
	outerShare = 2
	innerShare = 0.4
)

// bisectionResolution is about the sampling error of a bound.
const bisectionResolution = 1.0 / 256

// endSampler returns a sampler of the predictor's outlook, to be put back in a.samplers.
// It is nil if the outlook is not all numbers.
func (a *Assessor) endSampler() *sampler {
	p := a.predictor
	if !p.broadcast(-1) || !p.broadcast(1) {
		return nil
	}
	s := a.samplers.Get().(*sampler)
	s.begin(p)
	return s
}

// rankEnds returns the one set of a balanced feeder, exactly at the order statistic. It is the first
// release's method: see [Options.AsFirstReleased].
//
// Each of n samples is safe on an interval of u. Max is the k₁-th smallest of the
// upper ends and Min the k₂-th largest of the lower ones. They cut off k₁ + k₂
// statistically equivalent blocks, so the set fails more often than ε with
// probability at most P(Binomial(n, ε) < k₁ + k₂), which [rank] keeps within β.
// The less strained side takes up to half of the blocks, and leaves to the other
// those that it doesn't need to reach ±1.
func (a *Assessor) rankEnds(o Outlook, rng *rand.Rand) Set {
	seed := rng.Uint64()
	set, open := Set{Min: -1, Max: 1, Safe: true}, a.screen(o)
	if open.n == 0 {
		return set
	}
	s := a.endSampler()
	if s == nil {
		return Set{}
	}
	defer a.samplers.Put(s)
	s.seed = seed
	blocks := a.rank
	for i, end := range open.ends[:open.n] {
		bound, used, ok := a.selectBound(s, open.anchor, end, blocks/(open.n-i))
		if !ok {
			return a.predictor.leastHarmful(a.epsilon, 1)[0]
		}
		set, blocks = set.with(end, bound), blocks-used
	}
	return set
}

// selectBound returns the command furthest from anchor towards end under which fewer
// than k samples fail, and how many blocks that cuts off. It reports false if not
// even anchor will do.
//
// It is quickselect with commands for pivots. If too many samples fail under a command, those that pass
// will pass under any milder one too. If few enough fail, those will fail under any stronger one. Either
// way they need not be solved again, so after a good first guess few are solved twice.
func (a *Assessor) selectBound(s *sampler, anchor float64, end side, k int) (bound float64, blocks int, ok bool) {
	guess := func(share, nudge float64) float64 {
		z := quantile(min(share*float64(k)/float64(a.samples), 0.9))
		u := a.predictor.crossing(anchor, end, z)
		if u == anchor {
			return u
		}
		// The nudge keeps the two guesses apart when nothing is uncertain.
		return min(max(u+end*nudge, min(anchor, end)), max(anchor, end))
	}
	open, failed := s.number(0, a.samples), 0
	accepts := func(u float64) bool {
		enough := len(open)
		if u == anchor {
			enough = k - failed
		}
		s.broadcast(u)
		n := s.sift(open, enough)
		if failed+n >= k {
			open = open[:n]
			return false
		}
		open, failed = open[n:], failed+n
		return true
	}

	inside, outside := guess(outerShare, resolution/3), end
	if accepts(inside) {
		if inside == end || accepts(end) {
			return end, failed + 1, true
		}
	} else {
		for next := guess(innerShare, -resolution/3); ; next = anchor {
			if inside == anchor {
				return 0, 0, false
			}
			if (inside-next)*end <= 0 {
				continue
			}
			outside, inside = inside, next
			if accepts(inside) {
				break
			}
		}
	}
	return bisect(inside, outside, resolution, accepts), k, true
}

// bisect returns the last accepted command on the way from inside, which is
// accepted, to outside, which is not.
func bisect(inside, outside, tolerance float64, accepts func(u float64) bool) float64 {
	for math.Abs(outside-inside) > tolerance {
		if u := (inside + outside) / 2; accepts(u) {
			inside = u
		} else {
			outside = u
		}
	}
	return inside
}

// bisectEnds returns the one set of a balanced feeder, by the paper's bisection. If both ends need
// testing, each has half of ε and of β.
func (a *Assessor) bisectEnds(o Outlook, rng *rand.Rand) Set {
	set, open := Set{Min: -1, Max: 1, Safe: true}, a.screen(o)
	if open.n == 0 {
		return set
	}
	s := a.endSampler()
	if s == nil {
		return Set{}
	}
	defer a.samplers.Put(s)
	epsilon, beta := a.sampledEpsilon(), a.beta
	if open.n == 2 {
		epsilon, beta = a.epsilon/2, a.beta/2
	}
	accepts := func(u float64) bool {
		s.seed = rng.Uint64()
		s.broadcast(u)
		accepted, _ := certify(epsilon, beta, func(first, n, enough int) int { return s.sift(s.number(first, n), enough) })
		return accepted
	}
	for _, end := range open.ends[:open.n] {
		if accepts(end) {
			continue
		}
		bound := bisect(open.anchor, end, bisectionResolution, accepts)
		if bound == open.anchor && !accepts(bound) {
			return a.predictor.leastHarmful(a.epsilon, 1)[0]
		}
		set = set.with(end, bound)
	}
	return set
}
