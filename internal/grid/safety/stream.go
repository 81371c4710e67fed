package safety

import "github.com/gridloop/gridloop/internal/random"

// A stream is the random numbers of one variable, or of two that take 32 bits each.
// They are addressed by sample, so that a sample can be drawn again under another
// command without being stored.
type stream uint64

// newStream returns the stream of a variable. Streams are disjoint stretches of one
// SplitMix64 sequence, 2⁴⁰ samples long.
func newStream(seed uint64, variable int) stream {
	return stream(seed + uint64(variable)<<40*random.Stride)
}

// at returns two independent uniform numbers.
func (s stream) at(sample int) (uint32, uint32) {
	x := random.Mix(uint64(s) + uint64(sample)*random.Stride)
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
