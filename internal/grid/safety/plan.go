package safety

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

const (
	// maxProjections are tried before no commands are taken to satisfy all cuts.
	maxProjections = 40
	// planTolerance, in p.u., is an excess that a plan takes for none.
	planTolerance = 1e-8
)

// A planner finds a large box in which every cut keeps a margin, if the cuts are taken as linear.
// It works in the kW by which each party moves. Samples then decide whether the box will do.
//
// It starts from an anchor: no move at all, or else a small one that satisfies every cut. From
// there each side of each range grows, until a cut that it tightens has no slack left. Sides that
// compete for a cut get equal parts of its slack.
type planner struct {
	parties int
	slopes  []float64 // for each cut, a row with one for each party
	slack   []float64 // by cut

	anchor []float64 // by party
	// The rest are by side: the upper one of each party, and then its lower one.
	extent, room, speed []float64
}

func (p *planner) row(cut int) []float64 { return p.slopes[cut*p.parties:][:p.parties] }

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
	n := len(s.parties)
	p.parties, p.slopes, p.slack = n, resize(p.slopes, n*len(s.cuts)), resize(p.slack, len(s.cuts))
	for j := range s.cuts {
		k := &s.cuts[j]
		p.slack[j] = -k.excess - z*k.sigma
		for i, u := range k.corner.commands {
			p.row(j)[i] = s.slope(k, i)
			p.slack[j] += p.row(j)[i] * s.parties[i].kw(u)
		}
	}
	feasible = p.findAnchor(s.parties)
	p.extent, p.room, p.speed = resize(p.extent, 2*n), resize(p.room, 2*n), resize(p.speed, 2*n)
	clear(p.extent)
	for i, party := range s.parties {
		p.room[2*i], p.room[2*i+1] = party.upKW-p.anchor[i], party.downKW+p.anchor[i]
	}
	for grown := true; grown; {
		grown = p.grow()
	}

	b = wholeBox(n)
	for i := range b {
		party := &s.parties[i]
		if p.extent[2*i] < p.room[2*i] {
			b[i].hi = party.command(p.anchor[i] + p.extent[2*i])
		}
		if p.extent[2*i+1] < p.room[2*i+1] {
			b[i].lo = party.command(p.anchor[i] - p.extent[2*i+1])
		}
	}
	return b, feasible
}

// command is the reverse of [party.kw].
func (p *party) command(kw float64) float64 {
	switch {
	case kw > 0:
		return min(kw/p.upKW, 1)
	case kw < 0:
		return max(kw/p.downKW, -1)
	}
	return 0
}

// findAnchor moves the anchor straight onto the most broken cut, again and again, and leaves the
// slack as it is there. It reports whether every cut then holds.
func (p *planner) findAnchor(parties []party) bool {
	p.anchor = resize(p.anchor, p.parties)
	clear(p.anchor)
	for range maxProjections {
		if len(p.slack) == 0 || floats.Min(p.slack) >= -planTolerance {
			return true
		}
		worst := floats.MinIdx(p.slack)
		row := p.row(worst)
		canHelp := func(i int) bool {
			return row[i] > 0 && p.anchor[i] > -parties[i].downKW || row[i] < 0 && p.anchor[i] < parties[i].upKW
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
			to := min(max(p.anchor[i]+step*slope, -parties[i].downKW), parties[i].upKW)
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
			p.speed[side] = p.reachAlone(side)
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

// reachAlone returns how many kW a side could grow by if no other did.
func (p *planner) reachAlone(side int) float64 {
	reach := math.Inf(1)
	for cut, slack := range p.slack {
		rate := p.tightening(cut, side)
		if rate == 0 {
			continue
		}
		if slack <= planTolerance {
			return 0
		}
		reach = min(reach, slack/rate)
	}
	return reach
}
