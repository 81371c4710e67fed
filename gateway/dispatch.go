package gateway

import (
	"cmp"
	"container/heap"
	"math"
	"math/rand/v2"
	"time"

	"github.com/gridloop/gridloop/wire"
)

// A pool is the thermostats at one bus and phase that a command could switch. It is a heap, with the one
// that is nearest to switching by itself first.
type pool struct {
	candidates []candidate
	// declaredKW sums the ratings of all that the row declares as free to switch this way, those
	// that the gate blocks included.
	declaredKW float64
	// devices counts the row's thermostats in any mode, and gated those that the gate blocks.
	devices, gated int
}

type candidate struct {
	*Thermostat
	// distance is the share of its dead band that lies between it and its own switch.
	distance float64
}

func (p *pool) Len() int           { return len(p.candidates) }
func (p *pool) Less(i, j int) bool { return p.candidates[i].distance < p.candidates[j].distance }
func (p *pool) Swap(i, j int)      { p.candidates[i], p.candidates[j] = p.candidates[j], p.candidates[i] }
func (p *pool) Push(c any)         { p.candidates = append(p.candidates, c.(candidate)) }

func (p *pool) Pop() any {
	last := p.candidates[len(p.candidates)-1]
	p.candidates = p.candidates[:len(p.candidates)-1]
	return last.Thermostat
}

// dispatch switches the thermostats that a command asks for.
func (g *Gateway) dispatch(faults []Fault, now time.Time, c wire.Command) []Fault {
	obey := func(t *Thermostat) {
		otherMode := 1.0
		if t.Policy.On {
			otherMode = -1
		}
		if t.Policy.Obey(now, otherMode, 0) {
			t.noteSwitch(now, true)
			faults = t.sendMode(faults, now)
		}
	}
	switch {
	case len(g.thermostats) == 0:
	case len(g.buses) == 1 && !g.onFeeder():
		g.dispatchFreely(now, c, obey)
	case c.U != 0:
		g.dispatchByRow(now, c, obey)
	}
	return faults
}

// dispatchFreely serves a fleet that no utility watches. It brings the power as near as it can to the last
// reading plus what the command asks for. So the thermostats' own switches since that reading count
// towards the command, or are made up for if they go against it. What rounding to whole devices leaves is
// added to the next command, so that small commands add up.
func (g *Gateway) dispatchFreely(now time.Time, c wire.Command, obey func(*Thermostat)) {
	g.fillPools(now, c, c.U > 0)
	p := &g.pools[0]
	changeKW := c.U*p.declaredKW - g.ownChangeKW + g.carriedKW
	g.ownChangeKW = 0
	if (changeKW > 0) != (c.U > 0) {
		g.fillPools(now, c, changeKW > 0)
	}
	rest := p.give(math.Abs(changeKW), obey)
	if rest.device != nil && rest.kw > rest.device.RatedKW/2 {
		obey(rest.device)
		rest.kw -= rest.device.RatedKW
	}
	g.carriedKW = rest.kw
	if changeKW < 0 {
		g.carriedKW = -rest.kw
	}
}

// dispatchByRow serves a fleet on a feeder.
//
// The utility expects a command to switch the share |u| of what each row declares, less the share that its
// gate blocks, on top of the thermostats' own switches. So each row switches whole devices up to that
// power. What is left is a fraction of one device, which is switched with that probability. Each row is
// then right on average, and off by less than one device. The rows' remainders are drawn together, so that
// the whole fleet is off by less than one device too.
//
// Nothing is carried to the next command, and the thermostats' own switches are not made up for, since the
// utility has allowed for neither. With equal ratings, a row then varies no more than it would if each device
// decided by chance. Where a single device breaks a limit the risk is about the same: a chance of 5% becomes
// at most 5.13%.
func (g *Gateway) dispatchByRow(now time.Time, c wire.Command, obey func(*Thermostat)) {
	g.fillPools(now, c, c.U > 0)
	var open remainder
	for i := range g.pools {
		p := &g.pools[i]
		if p.Len() > 0 {
			owedKW := math.Abs(c.U) * p.declaredKW * (1 - float64(p.gated)/float64(p.devices))
			open = open.merge(p.give(owedKW, obey), g.options.Rand, obey)
		}
	}
	if open.device != nil && g.options.Rand.Float64()*open.device.RatedKW < open.kw {
		obey(open.device)
	}
}

// give switches whole devices, those nearest their own switching first, for as long as they fit into
// owedKW. It returns the next one with what is still owed, if anything is.
func (p *pool) give(owedKW float64, obey func(*Thermostat)) remainder {
	heap.Init(p)
	for owedKW > roundingKW && p.Len() > 0 {
		t := heap.Pop(p).(*Thermostat)
		if owedKW < t.RatedKW-roundingKW {
			return remainder{t, owedKW}
		}
		obey(t)
		owedKW -= t.RatedKW
	}
	return remainder{}
}

// roundingKW covers the error of summing ratings.
const roundingKW = 1e-6

// fillPools sorts the thermostats that c could start, or else stop, into g.pools. One that is
// Blocked or Unreached is left out altogether, so that no other makes up for it.
func (g *Gateway) fillPools(now time.Time, c wire.Command, start bool) {
	for len(g.pools) < len(g.buses) {
		g.pools = append(g.pools, pool{})
	}
	for i := range g.pools {
		g.pools[i] = pool{candidates: g.pools[i].candidates[:0]}
	}
	for _, t := range g.thermostats {
		if !t.answered || t.Blocked || t.Unreached {
			continue
		}
		p := &g.pools[t.row]
		gated := c.Blocked != nil && t.Place.U(c) == 0
		p.devices++
		if gated {
			p.gated++
		}
		free := t.Policy.On != start && t.Policy.Switchable(now) && t.withinBudget(now)
		if !free {
			continue
		}
		p.declaredKW += t.RatedKW
		if gated {
			continue
		}
		distance := t.Policy.Need()
		if !t.Policy.On {
			distance = 1 - distance
		}
		p.candidates = append(p.candidates, candidate{t, distance})
	}
}

// A remainder is a device that is to be switched with the probability kw / RatedKW. The zero
// value has no device.
type remainder struct {
	device *Thermostat
	kw     float64
}

// merge settles one of two remainders, and returns the other. It moves power from one to the other
// until one is whole, which it switches, or empty. The direction is drawn so that neither's expected power
// changes. This is the pivotal method of sampling: the sum stays the same, and the more one device is
// likely to switch, the less the other is.
func (a remainder) merge(b remainder, rng *rand.Rand, obey func(*Thermostat)) remainder {
	if a.device == nil || b.device == nil {
		return cmp.Or(a, b)
	}
	mostToA := min(a.device.RatedKW-a.kw, b.kw)
	mostToB := min(b.device.RatedKW-b.kw, a.kw)
	gainer, loser, movedKW := a, b, mostToA
	if rng.Float64()*(mostToA+mostToB) < mostToA {
		gainer, loser, movedKW = b, a, mostToB
	}
	gainer.kw, loser.kw = gainer.kw+movedKW, loser.kw-movedKW
	if gainer.kw < gainer.device.RatedKW-roundingKW {
		return gainer
	}
	obey(gainer.device)
	if loser.kw <= roundingKW {
		return remainder{}
	}
	return loser
}
