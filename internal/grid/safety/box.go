package safety

import (
	"math"
	"slices"
)

// A box has a range of commands for each [fleet].
type box []struct{ lo, hi float64 }

func wholeBox(fleets int) box { return slices.Repeat(box{{-1, 1}}, fleets) }

func (b box) sets() Sets {
	sets := make(Sets, len(b))
	for i, r := range b {
		sets[i] = Set{Min: r.lo, Max: r.hi, Safe: true}
	}
	return sets
}

// distance returns the largest difference between two boxes' bounds.
func (b box) distance(other box) (d float64) {
	for i, r := range b {
		d = max(d, math.Abs(r.lo-other[i].lo), math.Abs(r.hi-other[i].hi))
	}
	return d
}

// towards returns the box that lies a share of the way to another.
func (b box) towards(other box, share float64) box {
	between := slices.Clone(b)
	for i, r := range b {
		between[i].lo, between[i].hi = r.lo+share*(other[i].lo-r.lo), r.hi+share*(other[i].hi-r.hi)
		between[i].hi = max(between[i].hi, between[i].lo) // against rounding
	}
	return between
}

// within returns the part of b that lies in outer, or b itself if none does.
func (b box) within(outer box) box {
	part := slices.Clone(b)
	for i, r := range b {
		part[i].lo, part[i].hi = max(r.lo, outer[i].lo), min(r.hi, outer[i].hi)
		if part[i].lo > part[i].hi {
			return b
		}
	}
	return part
}

// including returns the smallest box that holds b, and the command u for every fleet.
func (b box) including(u float64) box {
	wider := slices.Clone(b)
	for i, r := range b {
		wider[i].lo, wider[i].hi = min(r.lo, u), max(r.hi, u)
	}
	return wider
}

func (b box) contains(inner box) bool {
	for i, r := range b {
		if inner[i].lo < r.lo || inner[i].hi > r.hi {
			return false
		}
	}
	return true
}
