package safety

import (
	"math"
	"math/cmplx"

	"github.com/gridloop/gridloop/internal/grid"
)

const (
	// A limit is near if the expected state is within nearSigmas of it, by a rough estimate of the standard
	// deviation. Other limits are ignored.
	nearSigmas = 8
	// leastSigma, in p.u., lets a margin move a box even if nothing is uncertain.
	leastSigma = 1e-5
	// interiorPoints of a fleet's range are tried for a worse command than its ends.
	interiorPoints = 8
)

// A cut is a limit that is near, at the corner which is the worst for it. The planner takes it as a linear
// constraint on the commands, as a cutting-plane method does.
type cut struct {
	limit
	corner *corner
	// excess is the expected one, with an allowance for worse commands elsewhere in the box.
	excess, sigma float64
}

// slope returns how much a cut's excess grows for each kW that a fleet moves, near the cut's corner.
func (s *survey) slope(k *cut, fleet int) float64 {
	direction := k.corner.direction(fleet, &s.fleets[fleet])
	return k.kind.weight() * k.corner.slopes[fleet].at(direction).Of(k.Quantity)
}

// growth returns how much a cut's excess grows if a fleet goes from the cut's corner to the command u.
func (s *survey) growth(k *cut, fleet int, u float64) float64 {
	f, own := &s.fleets[fleet], k.corner.commands[fleet]
	if !s.phased {
		return s.slope(k, fleet) * (f.kw(u) - f.kw(own))
	}
	return k.kind.weight() * k.corner.slopes[fleet].change(k.Quantity, f, own, u)
}

// change returns that of a quantity when the fleet goes from one command to another.
func (s *slopes) change(q grid.Quantity, f *fleet, from, to float64) float64 {
	return s.at(to).Of(q)*f.kw(to) - s.at(from).Of(q)*f.kw(from)
}

// listCuts gives each limit that is near to the corner with its greatest excess. A circular limit also goes
// to any other corner from which every move lowers it, since it can be crossed on either side. It reports
// whether it found a corner to add.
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
		spread := nearSigmas * math.Abs(l.kind.weight()) * math.Sqrt(s.mostVariance.Of(l.Quantity))
		allSolved := len(corners) == 1<<min(len(s.fleets), maxCorners)
		if allSolved && greatest+s.gainAtRest(&cut{limit: l, corner: worst})+spread < 0 {
			continue
		}
		for _, c := range corners {
			if c != worst && !l.kind.circular() {
				continue
			}
			k := cut{limit: l, corner: c, excess: c.excess(l)}
			gain := s.gain(&k)
			if c == worst && l.kind.circular() && !allSolved {
				high, farGain := s.farthestEnds(&k)
				unsolved := k.excess+farGain+spread >= 0 && !s.hasCorner(high)
				added := unsolved && s.addCorner(high)
				grown = grown || added
				if unsolved && !added {
					// There is no room for that corner, so this one has to stand for it.
					k.excess += max(farGain-gain, 0)
				}
			}
			farOff := k.excess+gain+s.gainAtRest(&k)+spread < 0
			worseElsewhere := c != worst && gain > 0
			if farOff || worseElsewhere {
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

// gain returns how much a cut's excess would grow if each fleet took the worse end of its range.
func (s *survey) gain(k *cut) (gain float64) {
	for i, r := range s.box {
		gain += max(s.growth(k, i, r.lo), s.growth(k, i, r.hi))
	}
	return gain
}

// gainAtRest returns how much a cut's excess would grow if the fleets for which that is worse took
// the command 0. On three phases, starting devices on one phase and stopping them on another can both
// relieve a limit, so that doing nothing is worse than either end.
func (s *survey) gainAtRest(k *cut) (gain float64) {
	for i, r := range s.box {
		if s.phased && r.lo < 0 && r.hi > 0 {
			gain += max(s.growth(k, i, 0), 0)
		}
	}
	return gain
}

// worstEnds returns the corner that the slopes show to be the worst for a cut.
func (s *survey) worstEnds(k *cut) []bool {
	high := make([]bool, len(s.fleets))
	for i, r := range s.box {
		high[i] = s.growth(k, i, r.hi) >= s.growth(k, i, r.lo)
	}
	return high
}

// farthestEnds returns the corner at which a circular limit's phasor is longest, and how much greater
// the cut's excess is there. The slopes alone can't tell: a fleet that moves the phasor at right
// angles to itself has no slope, and still lengthens it.
//
// From one end of its range to the other, each fleet moves the phasor by a step, and the corners lie in
// a polygon whose sides are these steps. Its vertices are the corners that lie farthest in a direction
// just short of a right angle to some step, so only those are tried.
func (s *survey) farthestEnds(k *cut) (high []bool, gain float64) {
	const shortOfRightAngle = complex(1e-6, 1)
	c, n := k.corner, len(s.fleets)
	move := func(fleet int, from, to float64) complex128 {
		f := &s.fleets[fleet]
		return complex(c.slopes[fleet].change(k.Quantity, f, from, to), c.sideSlopes[fleet].change(k.Quantity, f, from, to))
	}
	length := c.expected.Of(k.Quantity)
	allLow := complex(length, 0)
	s.steps = resize(s.steps, n)
	for i, r := range s.box {
		allLow += move(i, c.commands[i], r.lo)
		s.steps[i] = move(i, r.lo, r.hi)
	}
	advances := func(step, direction complex128) bool { return real(step*cmplx.Conj(direction)) > 0 }
	longest, best := length, complex128(0)
	for _, side := range s.steps {
		for _, direction := range [...]complex128{side * shortOfRightAngle, -side * shortOfRightAngle} {
			phasor := allLow
			for _, step := range s.steps {
				if advances(step, direction) {
					phasor += step
				}
			}
			if far := cmplx.Abs(phasor); far > longest && direction != 0 {
				longest, best = far, direction
			}
		}
	}
	if best == 0 {
		return c.high, 0
	}
	high = make([]bool, n)
	for i, step := range s.steps {
		high[i] = advances(step, best)
		if step == 0 {
			high[i] = c.high[i]
		}
	}
	return high, k.kind.weight() * (longest - length)
}

// sigma estimates the standard deviation of a cut's excess, with one fleet's command replaced by u.
func (s *survey) sigma(k *cut, replaced int, u float64) float64 {
	variance := s.idleVariance.Of(k.Quantity)
	for i, own := range k.corner.commands {
		if i == replaced {
			own = u
		}
		variance += s.fleets[i].variance(k.Quantity, own)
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
		worse := func(u float64) float64 { return s.growth(k, i, u) + sigmas*(s.sigma(k, i, u)-k.sigma) }
		worst := max(worse(min(max(0, r.lo), r.hi)), 0)
		for point := range interiorPoints + 1 {
			worst = max(worst, worse(r.lo+(r.hi-r.lo)*float64(point)/interiorPoints))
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
			tighter := tightest == nil || k.excess+2*k.sigma > tightest.excess+2*tightest.sigma
			if k.corner == c && k.sigma > 0 && tighter {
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
