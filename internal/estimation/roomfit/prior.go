package roomfit

const (
	minPeers = 3
	// minSpread is the least by which a room is expected to differ from its peers' mean, as
	// a share of that.
	minSpread = 0.25
)

// Typical returns a prior wide enough for any house.
func Typical(heating bool) Room {
	r := Room{Leak: 0.12, Gain: -3, LeakVar: 0.2 * 0.2, GainVar: 5 * 5}
	if heating {
		r.Gain = -r.Gain
	}
	return r
}

// Among returns the prior for a room like the given ones, or the fallback if they are
// too few.
func Among(peers []Room, fallback Room) Room {
	if len(peers) < minPeers {
		return fallback
	}
	var p Room
	n := float64(len(peers))
	for _, r := range peers {
		p.Leak += max(r.Leak, minLeak) / n
		p.Gain += r.Gain / n
	}
	for _, r := range peers {
		p.LeakVar += square(r.Leak-p.Leak) / (n - 1)
		p.GainVar += square(r.Gain-p.Gain) / (n - 1)
	}
	p.LeakVar = max(p.LeakVar, square(minSpread*p.Leak))
	p.GainVar = max(p.GainVar, square(minSpread*p.Gain))
	return p
}

func square(x float64) float64 { return x * x }
