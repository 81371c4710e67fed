package safety

import "math"

// A pmf is the probability mass function of a whole number, without its scale: weights[i] is in proportion
// to the probability of first + i.
type pmf struct {
	first   int
	weights []float64
}

// window returns the counts outside which a binomial or Poisson variable has a
// probability far below any ε.
func window(mean, variance float64) (lo, hi int) {
	const sigmas = 6
	halfWidth := sigmas * (math.Sqrt(variance) + 1)
	return int(max(mean-halfWidth, 0)), int(mean + halfWidth)
}

// binomial sets m to the successes in n trials of probability p.
func (m *pmf) binomial(n int, p float64) {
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
func (m *pmf) poisson(mean float64) {
	lo, hi := window(mean, mean)
	m.first, m.weights = lo, append(m.weights[:0], 1)
	for k, weight := lo, 1.0; k < hi; k++ {
		weight *= mean / float64(k+1)
		m.weights = append(m.weights, weight)
	}
}

// difference sets m to the distribution of a − b.
func (m *pmf) difference(a, b *pmf) {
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
	first      int
	cumulative []int64 // 2³² P(X ≤ first + i)
	// guide holds where to start searching cumulative, by the uniform number's leading bits.
	guide [1 << guideBits]uint16
	// mode is the likeliest value, which modeWidth uniform numbers give, from modeFrom on.
	mode      int
	modeFrom  uint32
	modeWidth uint64
}

const guideBits = 7

func (t *table) set(m *pmf) {
	const certain = 1 << 32
	var total, sum float64
	for _, w := range m.weights {
		total += w
	}
	t.first, t.cumulative = m.first, t.cumulative[:0]
	cell, scale, before := 0, certain/total, int64(0)
	t.modeWidth = 0
	for i, w := range m.weights {
		sum += w
		upTo := int64(sum*scale + 0.5)
		if i == len(m.weights)-1 {
			upTo = certain
		}
		if upTo-before > int64(t.modeWidth) {
			t.mode, t.modeFrom, t.modeWidth = m.first+i, uint32(before), uint64(upTo-before)
		}
		t.cumulative, before = append(t.cumulative, upTo), upTo
		for ; cell < len(t.guide) && int64(cell)<<(32-guideBits) < upTo; cell++ {
			t.guide[cell] = uint16(i)
		}
	}
}

// count returns the value for a uniform number.
func (t *table) count(r uint32) int {
	i := int(t.guide[r>>(32-guideBits)])
	i -= int((t.cumulative[i] - 1 - int64(r)) >> 63) // the first step without a branch, which would often be mispredicted
	for int64(r) >= t.cumulative[i] {
		i++
	}
	return t.first + i
}
