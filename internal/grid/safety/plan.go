package safety

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

const (
	// After maxProjections, findAnchor concludes that no commands satisfy all cuts.
	maxProjections = 40
	// planTolerance, in p.u., is an excess that a plan takes for none.
	planTolerance = 1e-8
)

// A planner finds a large box in which every cut keeps a margin, if the cuts are taken as linear.
// It works in the kW by which each fleet moves. Samples then decide whether the box will do.
//
// It starts from an anchor: no move at all, or else a small one that satisfies every cut. From
// there each side of each range grows, until a cut that it tightens has no slack left. Sides that
// compete for a cut get equal parts of its slack.
type planner struct {
	fleets int
	slopes []float64 // for each cut, a row with one for each fleet
	slack  []float64 // by cut

	anchor []float64 // by fleet
	// The rest are by side: the upper one of each fleet, and then its lower one. Extent is how many kW it
	// has grown from the anchor, room how many the fleet's devices allow, and speed how fast it grows now.
	extent, room, speed []float64
}

func (p *planner) row(cut int) []float64 { return p.slopes[cut*p.fleets:][:p.fleets] }

// tightening returns how much of a cut's slack a kW more on a side uses up.
func (p *planner) tightening(cut, side int) float64 {
	rate := p.row(cut)[side/2] * float64(1-2*(side%2))
	// A fleet on another feeder of the same source has a slope of rounding errors.
	if rate*p.room[side] <= planTolerance {
		return 0
	}
	return rate
}

// plan returns the box with a margin of z standard deviations, or else that with the most that can be
// had. It also returns that margin, which is -Inf if even the expected state can't keep the limits.
func (p *planner) plan(s *survey, z float64) (b box, margin float64) {
	const halvings = 8
	b, feasible := p.planExactly(s, z)
	if feasible {
		return b, z
	}
	b, feasible = p.planExactly(s, min(z, 0))
	if !feasible {
		return b, math.Inf(-1)
	}
	for range halvings {
		middle := (margin + z) / 2
		if tighter, ok := p.planExactly(s, middle); ok {
			b, margin = tighter, middle
		} else {
			z = middle
		}
	}
	return b, margin
}

// planExactly returns the box with a given margin. If there is none, it returns one that comes near, and false.
func (p *planner) planExactly(s *survey, z float64) (b box, feasible bool) {
	n := len(s.fleets)
	p.fleets, p.slopes, p.slack = n, resize(p.slopes, n*len(s.cuts)), resize(p.slack, len(s.cuts))
	for j := range s.cuts {
		k := &s.cuts[j]
		p.slack[j] = -k.excess - z*k.sigma
		for i, u := range k.corner.commands {
			p.row(j)[i] = s.slope(k, i)
			p.slack[j] += p.row(j)[i] * s.fleets[i].kw(u)
		}
	}
	feasible = p.findAnchor(s.fleets)
	p.extent, p.room, p.speed = resize(p.extent, 2*n), resize(p.room, 2*n), resize(p.speed, 2*n)
	clear(p.extent)
	for i, fleet := range s.fleets {
		p.room[2*i], p.room[2*i+1] = fleet.upKW-p.anchor[i], fleet.downKW+p.anchor[i]
	}
	for grown := true; grown; {
		grown = p.grow()
	}

	b = wholeBox(n)
	for i := range b {
		fleet := &s.fleets[i]
		if p.extent[2*i] < p.room[2*i] {
			b[i].hi = fleet.command(p.anchor[i] + p.extent[2*i])
		}
		if p.extent[2*i+1] < p.room[2*i+1] {
			b[i].lo = fleet.command(p.anchor[i] - p.extent[2*i+1])
		}
	}
	return b, feasible
}

// command is the reverse of [fleet.kw].
func (f *fleet) command(kw float64) float64 {
	switch {
	case kw > 0:
		return min(kw/f.upKW, 1)
	case kw < 0:
		return max(kw/f.downKW, -1)
	}
	return 0
}

// findAnchor looks for a point that satisfies every cut, by projecting the anchor onto the most broken one
// again and again. It updates the slack to that at the anchor, and reports whether it succeeded.
func (p *planner) findAnchor(fleets []fleet) bool {
	p.anchor = resize(p.anchor, p.fleets)
	clear(p.anchor)
	for range maxProjections {
		if len(p.slack) == 0 || floats.Min(p.slack) >= -planTolerance {
			return true
		}
		worst := floats.MinIdx(p.slack)
		row := p.row(worst)
		canHelp := func(i int) bool {
			canFall, canRise := p.anchor[i] > -fleets[i].downKW, p.anchor[i] < fleets[i].upKW
			if row[i] > 0 {
				return canFall
			}
			return row[i] < 0 && canRise
		}
		var squares float64
		for i, slope := range row {
			if canHelp(i) {
				squares += slope * slope
			}
		}
		if squares == 0 {
			return false
		}
		step := p.slack[worst] / squares
		for i, slope := range row {
			to := min(max(p.anchor[i]+step*slope, -fleets[i].downKW), fleets[i].upKW)
			for j := range p.slack {
				p.slack[j] -= p.row(j)[i] * (to - p.anchor[i])
			}
			p.anchor[i] = to
		}
	}
	return false
}

// grow widens the sides that still can, until one of them or a cut stops. It reports whether any could.
func (p *planner) grow() bool {
	// Each side's speed is how far it could go if it were alone.
	for side := range p.speed {
		p.speed[side] = 0
		if p.extent[side] < p.room[side] {
			p.speed[side] = p.growthAlone(side)
		}
		if math.IsInf(p.speed[side], 1) {
			p.extent[side], p.speed[side] = p.room[side], 0
		}
	}
	if floats.Max(p.speed) == 0 {
		return false
	}
	use := func(cut int) (rate float64) {
		for side, speed := range p.speed {
			rate += p.tightening(cut, side) * speed
		}
		return rate
	}
	t := 1.0
	for side, speed := range p.speed {
		if speed > 0 {
			t = min(t, (p.room[side]-p.extent[side])/speed)
		}
	}
	for cut, slack := range p.slack {
		if rate := use(cut); rate > 0 {
			t = min(t, slack/rate)
		}
	}
	for cut := range p.slack {
		p.slack[cut] -= t * use(cut)
	}
	for side, speed := range p.speed {
		if speed > 0 && t == (p.room[side]-p.extent[side])/speed {
			p.extent[side] = p.room[side]
		} else {
			p.extent[side] += t * speed
		}
	}
	return true
}

// growthAlone returns how many kW a side could grow by if no other did.
func (p *planner) growthAlone(side int) float64 {
	kw := math.Inf(1)
	for cut, slack := range p.slack {
		rate := p.tightening(cut, side)
		if rate == 0 {
			continue
		}
		if slack <= planTolerance {
			return 0
		}
		kw = min(kw, slack/rate)
	}
	return kw
}
