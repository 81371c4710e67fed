package horizon

import "math"

// convex is the piecewise linear function
//
//	f(x) = base + slope x + Σ rise max(x - at, 0)
//
// with its kinks in ascending order. The zero value is f = 0.
type convex struct {
	base, slope float64
	n           int
	kinks       [2 * Length]kink // a step adds two at most
}

type kink struct{ at, rise float64 }

// set is *f = *g without the unused kinks.
func (f *convex) set(g *convex) {
	f.base, f.slope, f.n = g.base, g.slope, g.n
	copy(f.kinks[:], g.kinks[:g.n])
}

// add adds below max(at - x, 0) + above max(x - at, 0).
func (f *convex) add(at, below, above float64) {
	f.base += below * at
	f.slope -= below
	i := f.n
	for ; i > 0 && f.kinks[i-1].at > at; i-- {
		f.kinks[i] = f.kinks[i-1]
	}
	f.kinks[i] = kink{at, below + above}
	f.n++
}

// move substitutes y = a x + c, for a > 0.
func (f *convex) move(a, c float64) {
	inverse := 1 / a
	f.slope *= inverse
	f.base -= f.slope * c
	for i, k := range f.kinks[:f.n] {
		f.kinks[i] = kink{a*k.at + c, k.rise * inverse}
	}
}

// relax replaces f by g(y) = min over x of f(x) + down max(x - y, 0) + up max(y - x, 0),
// which is f with its slopes clipped to [-down, up]. The best x is y clamped to [lo, hi].
func (f *convex) relax(down, up float64) (lo, hi float64) {
	lo, hi = math.Inf(-1), math.Inf(1)
	kept, slope := 0, f.slope
	for _, k := range f.kinks[:f.n] {
		if excess := -down - slope; excess > 0 {
			cut := min(excess, k.rise)
			lo, k.rise, slope = k.at, k.rise-cut, slope+cut
			f.base, f.slope = f.base-cut*k.at, slope
			if k.rise == 0 {
				continue
			}
		}
		if slope+k.rise > up {
			f.kinks[kept], f.n = kink{k.at, up - slope}, kept+1
			return lo, k.at
		}
		f.kinks[kept], kept, slope = k, kept+1, slope+k.rise
	}
	f.n = kept
	return lo, hi
}

// least returns the least value of f, which is bounded below.
func (f *convex) least() float64 {
	base, slope, at := f.base, f.slope, 0.0
	for _, k := range f.kinks[:f.n] {
		if slope >= 0 {
			break
		}
		base, slope, at = base-k.rise*k.at, slope+k.rise, k.at
	}
	return base + slope*at
}
