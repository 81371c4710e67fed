// Package broadcast chooses the one number u in [-1, 1] that a whole fleet hears.
// A command u moves the fleet by the share |u| of the way to its most (u > 0) or
// its least (u < 0) power.
package broadcast

// Headroom is how far u = 1 would raise, and u = -1 lower, a fleet's power.
// Neither is negative.
type Headroom struct {
	RaiseKW, LowerKW float64
}

// Plus returns the headroom of two sets of devices that hear the same command.
func (h Headroom) Plus(other Headroom) Headroom {
	return Headroom{h.RaiseKW + other.RaiseKW, h.LowerKW + other.LowerKW}
}

// Times returns the headroom of the given share of the devices.
func (h Headroom) Times(share float64) Headroom {
	return Headroom{share * h.RaiseKW, share * h.LowerKW}
}

// Within returns the headroom cut to a limit, each way.
func (h Headroom) Within(limit Headroom) Headroom {
	return Headroom{min(h.RaiseKW, limit.RaiseKW), min(h.LowerKW, limit.LowerKW)}
}

// Effect returns the expected change of power under u.
func (h Headroom) Effect(u float64) float64 {
	if u > 0 {
		return u * h.RaiseKW
	}
	return u * h.LowerKW
}

// Command returns the u whose effect is nearest to changeKW. These are equations
// 3 and 4 of Ross, Ozay and Mathieu. The law has no memory, so it can't wind up.
func (h Headroom) Command(changeKW float64) float64 {
	switch {
	case changeKW > 0:
		return changeKW / max(h.RaiseKW, changeKW)
	case changeKW < 0:
		return changeKW / max(h.LowerKW, -changeKW)
	}
	return 0
}
