package safety

import "math"

const (
	// A limit is out of reach beyond reachSigmas of a rough estimate of its deviation.
	reachSigmas = 8
	// leastSigma, in p.u., lets a margin move a box even if nothing is uncertain.
	leastSigma = 1e-5
	// interiorPoints of a party's range are tried for a worse command than its ends.
	interiorPoints = 8
)

// A cut is a limit that is within reach at a corner which is the worst for it.
type cut struct {
	limit
	corner *corner
	// excess is the expected one, with an allowance for worse commands elsewhere in the box.
	excess, sigma float64
}

func (c *cut) slope(party int) float64 {
	return c.kind.weight() * c.corner.slopes[party].Of(c.Quantity)
}

// listCuts gives each limit within reach to the corner with its greatest excess. A circular limit also
// goes to any other corner from which every move lowers it, since it can be crossed on either side.
// It reports whether it found a corner to add.
func (s *survey) listCuts() (grown bool) {
	corners := s.corners[:s.n]
	s.cuts = s.cuts[:0]
	for _, l := range s.base.limits {
		worst, greatest := corners[0], corners[0].excess(l)
		for _, c := range corners[1:] {
			if excess := c.excess(l); excess > greatest {
				worst, greatest = c, excess
			}
		}
		reach := reachSigmas * math.Abs(l.kind.weight()) * math.Sqrt(s.reach.Of(l.Quantity))
		allSolved := len(corners) == 1<<min(len(s.parties), maxCorners)
		if allSolved && greatest+reach < 0 {
			continue
		}
		for _, c := range corners {
			if c != worst && !l.kind.circular() {
				continue
			}
			k := cut{limit: l, corner: c, excess: c.excess(l)}
			gain := s.gain(&k)
			if k.excess+gain+reach < 0 || c != worst && gain > 0 {
				continue
			}
			if gain > 0 && !allSolved {
				grown = s.addCorner(s.worstEnds(&k)) || grown
			}
			k.sigma = s.sigma(&k, -1, 0)
			k.excess += s.allowance(&k)
			s.cuts = append(s.cuts, k)
		}
	}
	return grown
}

// gain returns how much a cut's excess would grow if each party took the worse end of its range.
func (s *survey) gain(k *cut) (gain float64) {
	for i, r := range s.box {
		p, u := &s.parties[i], k.corner.commands[i]
		gain += max(k.slope(i)*(p.kw(r.lo)-p.kw(u)), k.slope(i)*(p.kw(r.hi)-p.kw(u)))
	}
	return gain
}

func (s *survey) worstEnds(k *cut) []bool {
	high := make([]bool, len(s.parties))
	for i := range high {
		high[i] = k.slope(i) >= 0
	}
	return high
}

// sigma estimates the standard deviation of a cut's excess, with one party's command replaced by u.
func (s *survey) sigma(k *cut, replaced int, u float64) float64 {
	variance := s.steady.Of(k.Quantity)
	for i, own := range k.corner.commands {
		if i == replaced {
			own = u
		}
		variance += s.parties[i].variance(k.Quantity, own)
	}
	return math.Abs(k.kind.weight()) * math.Sqrt(variance)
}

// allowance returns by how much the commands within the box can be worse for a cut than its corner is.
// A fleet on several phases may move a limit little on average, and still scatter it: most at
// |u| = 0.5, and not at all at the ends. On a balanced feeder no command is worse than an end.
func (s *survey) allowance(k *cut) (allowance float64) {
	const sigmas = 2.5 // about where a limit begins to fail
	if !s.phased {
		return 0
	}
	for i, r := range s.box {
		p, own, slope := &s.parties[i], k.corner.commands[i], k.slope(i)
		var worst float64
		for point := range interiorPoints + 1 {
			u := r.lo + (r.hi-r.lo)*float64(point)/interiorPoints
			worst = max(worst, slope*(p.kw(u)-p.kw(own))+sigmas*(s.sigma(k, i, u)-k.sigma))
		}
		allowance += worst
	}
	return allowance
}

// refineSigmas corrects the rough standard deviations at each corner by the exact one of its tightest
// cut. Limits that go together are all estimated too high or too low.
func (s *survey) refineSigmas() {
	const mostWrong = 2
	for _, c := range s.corners[:s.n] {
		var tightest *cut
		for i := range s.cuts {
			k := &s.cuts[i]
			if k.corner == c && k.sigma > 0 && (tightest == nil || k.excess+2*k.sigma > tightest.excess+2*tightest.sigma) {
				tightest = k
			}
		}
		c.understatement = 1
		if tightest != nil {
			c.understatement = min(max(c.focus(tightest.limit)/tightest.sigma, 1.0/mostWrong), mostWrong)
		}
	}
	for i := range s.cuts {
		k := &s.cuts[i]
		k.sigma = max(k.sigma*k.corner.understatement, leastSigma)
	}
}
