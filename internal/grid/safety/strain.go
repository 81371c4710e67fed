package safety

import (
	"math"
	"slices"
)

const (
	// resolution is the precision of a bound or of the least harmful command.
	resolution = 1e-4
	// negligiblePU is a change of excess that is not worth a full command.
	negligiblePU = 2e-4
	// Once a limit holds by ampleSigmas more than the 1−ε quantile, further room counts for nothing.
	ampleSigmas = 1
)

// quantile returns the z that a standard normal variable exceeds with probability p.
func quantile(p float64) float64 { return math.Sqrt2 * math.Erfinv(1-2*p) }

// strainAt estimates the strain when the moving groups get u. That is the worst excess, with a margin of z
// standard deviations, among the limits that their commands can move, and -Inf without any. It looks at
// only one limit of each kind, so it can guide a search but proves nothing.
func (p *predictor) strainAt(u, z float64) float64 {
	if !p.broadcast(u) {
		return math.Inf(1)
	}
	strain := math.Inf(-1)
	worst, found := p.tightest()
	for k, l := range worst {
		if found[k] {
			strain = max(strain, p.excess(l)+z*p.focus(l))
		}
	}
	return strain
}

// tightest returns the limit of each kind with the greatest excess, among those that
// commands can move.
func (p *predictor) tightest() (worst [kinds]limit, found [kinds]bool) {
	var excess [kinds]float64
	for _, l := range p.limits {
		e, k := p.excess(l), l.kind
		tighter := !found[k] || e > excess[k]
		if tighter && math.Abs(p.commandEffect(l)) > negligiblePU {
			worst[k], excess[k], found[k] = l, e, true
		}
	}
	return worst, found
}

// crossing estimates the command between anchor and end at which the strain reaches 0.
// It halves the range until the strain is nearly linear in it, then interpolates.
func (p *predictor) crossing(anchor float64, end side, z float64) float64 {
	const halvings, interpolations = 3, 3
	inside, outside := anchor, end
	above := p.strainAt(outside, z)
	if !(above > 0) {
		return end
	}
	below := p.strainAt(inside, z)
	if !(below < 0) {
		return anchor
	}
	var u float64
	for i := range halvings + interpolations {
		share := below / (below - above)
		if i < halvings || !(share > 0) {
			share = 0.5
		}
		u = inside + share*(outside-inside)
		if s := p.strainAt(u, z); s <= 0 {
			inside, below = u, s
		} else {
			outside, above = u, s
		}
	}
	return u
}

// leastHarmful returns n sets for when no command is safe. Each holds one command. It first finds the least
// harmful one for all fleets together, and with several sets then improves each fleet's in turn.
func (p *predictor) leastHarmful(epsilon float64, n int) Sets {
	z := quantile(epsilon) + ampleSigmas
	p.moving = everyFleet
	u := p.leastHarmfulCommand(z)
	sets := slices.Repeat(Sets{{Min: u, Max: u}}, n)
	for fleet := 0; fleet < n && n > 1; fleet++ {
		p.broadcast(u)
		p.moving = fleet
		u = p.leastHarmfulCommand(z)
		sets[fleet] = Set{Min: u, Max: u}
	}
	p.moving = everyFleet
	return sets
}

// leastHarmfulCommand returns the command for the moving groups that minimises
//
//	max(strain(u), 0) + negligiblePU·|u|
func (p *predictor) leastHarmfulCommand(z float64) float64 {
	u := minimise(func(u float64) float64 {
		harm := max(p.strainAt(u, z), 0) + negligiblePU*math.Abs(u)
		if !p.solved {
			harm++ // an extrapolation understates a collapse
		}
		return harm
	})
	// Extrapolations from different loads don't compare, but each points the way.
	if p.broadcast(u) && !p.solved {
		worst, found := p.tightest()
		if l := worst[undervoltage]; found[undervoltage] && p.excess(l) > 0 {
			u = -math.Copysign(1, p.commandEffect(l))
		}
	}
	return u
}

// minimise finds the minimum of a unimodal function on [-1, 1] by golden section.
// It prefers 0, then an end, to a point that is no better.
func minimise(f func(float64) float64) float64 {
	const golden = math.Phi - 1
	lo, hi := -1.0, 1.0
	left, right := hi-golden*(hi-lo), lo+golden*(hi-lo)
	fLeft, fRight := f(left), f(right)
	for hi-lo > resolution {
		if fLeft < fRight {
			hi, right, fRight = right, left, fLeft
			left = hi - golden*(hi-lo)
			fLeft = f(left)
		} else {
			lo, left, fLeft = left, right, fRight
			right = lo + golden*(hi-lo)
			fRight = f(right)
		}
	}
	best, least := 0.0, f(0)
	for _, u := range [...]float64{-1, 1, left} {
		if value := f(u); value < least {
			best, least = u, value
		}
	}
	return best
}
