package safety

import "math"

const (
	// maxGrowth caps a test by Theorem 1 at so many times its fewest samples. At ε = 0.05 that can
	// accept a pass rate of 96.8%, close to the order statistic's with 1,000 samples.
	maxGrowth = 8
	// chunk is how many samples are handed to the judge at a time.
	chunk = 32 * batchSize
)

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

// sampleSize raises n until its [rank] is at least 2, one for each end of a set, and returns both.
func sampleSize(n int, epsilon, beta float64) (samples, k int) {
	const sides = 2
	for n = max(n, sides); rank(n, epsilon, beta) < sides; {
		n += 1 + n/100
	}
	return n, rank(n, epsilon, beta)
}

// certify draws samples until Theorem 1 shows them to be safe, the pass rate falls to 1−ε, or the cap is
// reached. Each round draws what the pass rate so far calls for, but no more than doubles the count. It
// also returns the share that failed.
//
// Failures counts those that fail among n samples, numbered from first. It may stop when it has found
// enough.
func certify(epsilon, beta float64, failures func(first, n, enough int) int) (accepted bool, rate float64) {
	fewest := theoremSamples(1, epsilon, beta)
	drawn, failed := 0, 0
	for target := fewest; drawn < maxGrowth*fewest; {
		hopeless := int(math.Ceil(epsilon * float64(target)))
		for drawn < target {
			n := min(chunk, target-drawn)
			failed += failures(drawn, n, hopeless-failed)
			drawn += n
			rate = float64(failed) / float64(drawn)
			if failed >= hopeless {
				return false, rate
			}
		}
		needed := theoremSamples(1-rate, epsilon, beta)
		if drawn >= needed {
			return true, rate
		}
		target = min(needed, 2*drawn, maxGrowth*fewest)
	}
	return false, rate
}

// theoremSamples returns the fewest samples n with which a pass rate m shows a
// probability of at least 1−ε at confidence 1−β. By the paper's equation 9,
//
//	m > 1 − ε  and  n > ln(1/β) / ((m + ε) ln(m + ε) − (m + ε − 1))
//
// It returns math.MaxInt if no number will do.
func theoremSamples(m, epsilon, beta float64) int {
	const beyondReach = 1e15
	surplus := m + epsilon - 1
	n := -math.Log(beta) / ((1+surplus)*math.Log1p(surplus) - surplus)
	if surplus <= 0 || !(n > 0 && n < beyondReach) {
		return math.MaxInt
	}
	return int(n) + 1
}
