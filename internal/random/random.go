// Package random derives independent, reproducible random streams from one seed.
package random

import (
	"hash/fnv"
	"math/rand/v2"
)

// New returns the stream that the seed and the names select. Each use has its
// own names, so adding one never changes the draws of another.
func New(seed uint64, names ...string) *rand.Rand {
	h := fnv.New64a()
	for _, name := range names {
		h.Write([]byte(name))
		h.Write([]byte{0})
	}
	return rand.New(rand.NewPCG(Mix(seed+Stride), Mix((h.Sum64()^seed)+Stride)))
}

// Stride is the increment of the SplitMix64 sequence.
const Stride = 0x9e3779b97f4a7c15

// Mix is the SplitMix64 finaliser. It makes unrelated numbers of counts that are Stride apart.
func Mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// Uniform draws from [low, high).
func Uniform(r *rand.Rand, low, high float64) float64 { return low + (high-low)*r.Float64() }
