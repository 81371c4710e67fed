package safety

import (
	"math"
	"math/bits"
)

// A stream is the random numbers of one variable, or of two that take 32 bits each.
// They are addressed by sample, so that a sample can be drawn again under another
// command without being stored.
type stream uint64

// newStream returns the stream of a variable. Streams are disjoint stretches of one
// SplitMix64 sequence, 2⁴⁰ samples long.
func newStream(seed uint64, variable int) stream {
	return stream(seed + uint64(variable)<<40*splitMixStep)
}

const splitMixStep = 0x9e3779b97f4a7c15

// at returns two independent uniform numbers.
func (s stream) at(sample int) (uint32, uint32) {
	x := uint64(s) + uint64(sample)*splitMixStep
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	x ^= x >> 31
	return uint32(x >> 32), uint32(x)
}

const (
	normalBits  = 11
	normalCells = 1 << normalBits
	cellWidth   = 1 << (32 - normalBits)
	// tailCells at either end are too curved to interpolate. In the others the error
	// is under 0.003 standard deviations, away from the mean.
	tailCells = 4
)

var normalQuantiles = func() (q [normalCells + 1]float64) {
	for i := range q {
		q[i] = -quantile(float64(i) / normalCells)
	}
	return q
}()

// normals turns a stream into two standard normal variables for each sample, by
// inverting their distribution function.
func (s stream) normals(samples []int, first, second []float64) {
	first, second = first[:len(samples)], second[:len(samples)]
	for k, sample := range samples {
		a, b := s.at(sample)
		if inTail(a) || inTail(b) {
			first[k], second[k] = exactNormal(a), exactNormal(b)
		} else {
			first[k], second[k] = interpolatedNormal(a), interpolatedNormal(b)
		}
	}
}

func inTail(r uint32) bool { return r+tailCells*cellWidth < 2*tailCells*cellWidth }

func exactNormal(r uint32) float64 { return -quantile((float64(r) + 0.5) / (1 << 32)) }

func interpolatedNormal(r uint32) float64 {
	cell := r / cellWidth
	lo, hi := normalQuantiles[cell], normalQuantiles[cell+1]
	return lo + (hi-lo)*(float64(r%cellWidth)/cellWidth)
}

// A mass is a distribution of whole numbers: weights[i] is in proportion to the
// probability of first + i.
type mass struct {
	first   int
	weights []float64
}

// window returns the counts outside which a binomial or Poisson variable has a
// probability far below any ε.
func window(mean, variance float64) (lo, hi int) {
	const sigmas = 6
	reach := sigmas * (math.Sqrt(variance) + 1)
	return int(max(mean-reach, 0)), int(mean + reach)
}

// binomial sets m to the successes in n trials of probability p.
func (m *mass) binomial(n int, p float64) {
	m.weights = append(m.weights[:0], 1)
	if p == 1 {
		m.first = n
		return
	}
	lo, hi := window(float64(n)*p, float64(n)*p*(1-p))
	m.first = lo
	for k, weight, odds := lo, 1.0, p/(1-p); k < min(hi, n); k++ {
		weight *= odds * float64(n-k) / float64(k+1)
		m.weights = append(m.weights, weight)
	}
}

// poisson sets m to a Poisson distribution.
func (m *mass) poisson(mean float64) {
	lo, hi := window(mean, mean)
	m.first, m.weights = lo, append(m.weights[:0], 1)
	for k, weight := lo, 1.0; k < hi; k++ {
		weight *= mean / float64(k+1)
		m.weights = append(m.weights, weight)
	}
}

// difference sets m to the distribution of a − b.
func (m *mass) difference(a, b *mass) {
	last := len(b.weights) - 1
	m.first, m.weights = a.first-b.first-last, resize(m.weights, len(a.weights)+last)
	clear(m.weights)
	for i, x := range a.weights {
		for j, y := range b.weights {
			m.weights[i+last-j] += x * y
		}
	}
}

// A table is the inverse of a distribution function of whole numbers. With the same
// uniform number, a binomial count so drawn never falls as its probability rises.
type table struct {
	first int
	cuts  []int64 // 2³² P(X ≤ first + i), padded to one less than a power of two
}

func (t *table) set(m *mass) {
	const certain = 1 << 32
	var total, sum float64
	for _, w := range m.weights {
		total += w
	}
	t.first, t.cuts = m.first, t.cuts[:0]
	scale := certain / total
	for _, w := range m.weights {
		sum += w
		if cut := int64(sum*scale + 0.5); cut <= 0 {
			t.first++
		} else if cut < certain {
			t.cuts = append(t.cuts, cut)
		}
	}
	for size := 1<<bits.Len(uint(len(t.cuts))) - 1; len(t.cuts) < size; {
		t.cuts = append(t.cuts, certain)
	}
}

// count returns the value for a uniform number, by a binary search without branches.
func (t *table) count(r uint32) int {
	i := 0
	for step := (len(t.cuts) + 1) >> 1; step > 0; step >>= 1 {
		i += step &^ int((int64(r)-t.cuts[i+step-1])>>63)
	}
	return t.first + i
}
