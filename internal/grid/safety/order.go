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

// OrderStatistic returns the constraint set by ranking samples.
//
// Each of n samples is safe on an interval of u. Max is the k₁-th smallest of the
// upper ends and Min the k₂-th largest of the lower ones. They cut off k₁ + k₂
// statistically equivalent blocks, so the set fails more often than ε with
// probability at most P(Binomial(n, ε) < k₁ + k₂), which [rank] keeps within β.
// The less strained side takes up to half of the blocks, and leaves to the other
// those that it doesn't need to reach ±1.
func (a *Assessor) OrderStatistic(o Outlook, rng *rand.Rand) Set {
	seed := rng.Uint64()
	set, plan := Set{Min: -1, Max: 1, Safe: true}, a.screen(o)
	if plan.n == 0 {
		return set
	}
	s := a.sampler()
	if s == nil {
		return Set{}
	}
	defer a.samplers.Put(s)
	s.seed = seed
	blocks := a.rank
	for i, end := range plan.ends[:plan.n] {
		bound, used, ok := a.selectBound(s, plan.anchor, end, blocks/(plan.n-i))
		if !ok {
			return a.leastHarmful()
		}
		set, blocks = set.with(end, bound), blocks-used
	}
	return set
}

// selectBound returns the command furthest from anchor towards end under which fewer
// than k samples fail, and how many blocks that cuts off. It reports false if not
// even anchor will do.
//
// It is quickselect with commands for pivots. A trial that too many samples fail
// acquits the rest, and any other settles those that fail, so after a good first
// guess few samples are solved twice.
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
		s.command(u)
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
			if outside, inside = inside, next; accepts(inside) {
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

// rank returns the largest k with P(Binomial(n, ε) < k) ≤ β.
func rank(n int, epsilon, beta float64) int {
	logMass, logOdds := float64(n)*math.Log1p(-epsilon), math.Log(epsilon/(1-epsilon))
	k := 0
	for sum := math.Exp(logMass); sum <= beta && k < n; sum += math.Exp(logMass) {
		logMass += logOdds + math.Log(float64(n-k)/float64(k+1))
		k++
	}
	return k
}

// sampleSize raises n until there is a block for each side, and returns it with its rank.
func sampleSize(n int, epsilon, beta float64) (samples, k int) {
	const sides = 2
	for n = max(n, sides); rank(n, epsilon, beta) < sides; {
		n += 1 + n/100
	}
	return n, rank(n, epsilon, beta)
}
