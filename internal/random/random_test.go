package random

import "testing"

func TestStreamsRepeatAndDiffer(t *testing.T) {
	seen := map[uint64]bool{}
	for seed := range uint64(100) {
		for _, names := range [][]string{nil, {""}, {"ab"}, {"a", "b"}, {"b", "a"}} {
			first := New(seed, names...).Uint64()
			if seen[first] || first != New(seed, names...).Uint64() {
				t.Fatalf("seed %d, names %q: the stream is shared or doesn't repeat", seed, names)
			}
			seen[first] = true
		}
	}
}

func TestUniformFillsItsRange(t *testing.T) {
	r, low, high := New(1), 0.0, 0.0
	for range 10_000 {
		x := Uniform(r, -2, 3)
		low, high = min(low, x), max(high, x)
	}
	if low < -2 || low > -1.99 || high < 2.99 || high >= 3 {
		t.Errorf("draws span %g to %g", low, high)
	}
}
