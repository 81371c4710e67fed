// Package split divides one target for power among several fleets.
package split

// Part is a fleet that can be brought to any power from MinKW to MaxKW.
type Part struct {
	// RestKW is its power when nothing is asked of it.
	RestKW, MinKW, MaxKW float64
	// CapacityKW is how far from RestKW it can stay for long.
	CapacityKW float64
}

// ByHeadroom returns each part's power, such that their sum is as near to totalKW as their
// ranges allow.
//
// Parts move from rest in proportion to their headroom in the direction needed. A range is
// wider than a part can sustain, and jitters, so at first headroom counts only up to the capacity.
// If that is not enough, a second pass shares out the rest of the ranges.
func ByHeadroom(totalKW float64, parts []Part) []float64 {
	kw := make([]float64, len(parts))
	leftKW := totalKW
	for i, p := range parts {
		kw[i] = min(max(p.RestKW, p.MinKW), p.MaxKW)
		leftKW -= kw[i]
	}
	sustained := func(p Part) (float64, float64) { return p.RestKW - p.CapacityKW, p.RestKW + p.CapacityKW }
	whole := func(p Part) (float64, float64) { return p.MinKW, p.MaxKW }
	for _, limits := range []func(Part) (low, high float64){sustained, whole} {
		room, sum := make([]float64, len(parts)), 0.0 // signed like leftKW
		for i, p := range parts {
			if low, high := limits(p); leftKW > 0 {
				room[i] = max(min(high, p.MaxKW)-kw[i], 0)
			} else {
				room[i] = min(max(low, p.MinKW)-kw[i], 0)
			}
			sum += room[i]
		}
		if sum == 0 {
			continue
		}
		used := min(leftKW/sum, 1)
		for i := range kw {
			kw[i] += used * room[i]
		}
		leftKW -= used * sum
	}
	return kw
}
