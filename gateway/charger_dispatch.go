package gateway

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/gridloop/gridloop/wire"
)

// leastMoveShare is the least change, as a share of a vehicle's rating, that is worth a write.
const leastMoveShare = 0.05

func (g *Gateway) dispatches(c *Charger) bool {
	return g.options.Dispatch || c.WriteEvery > 0 || c.Delay > 0
}

// dispatchChargers meets the accepted commands by changing the limits of as few chargers as it can,
// and sends each charger its setpoint.
func (g *Gateway) dispatchChargers(faults []Fault, chargers []*Charger, now time.Time) []Fault {
	for _, c := range chargers {
		c.limit.nextKW = c.limit.kw
		for _, command := range c.hears(g.accepted) {
			c.Policy.Follow(now, command, c.Place, 0) // it keeps track of when commands run out
		}
		if !c.Policy.Defers(now) && c.writable(now) {
			c.limit.nextKW = unlimited
		}
	}
	for _, command := range g.accepted {
		for _, bus := range deferringByBus(chargers, command, now) {
			bus.follow(command, now)
		}
	}
	for _, c := range chargers {
		if err := c.Device.SetPower(now, c.commit(now, g.options.Step)); err != nil {
			faults = append(faults, Fault{c.Name, err})
		}
	}
	return faults
}

// A busQueue is the chargers at one bus that a command applies to, those with the least laxity first.
type busQueue []*Charger

func deferringByBus(chargers []*Charger, command wire.Command, now time.Time) (buses []busQueue) {
	type queued struct {
		charger *Charger
		laxity  time.Duration
	}
	command.U = 1 // so that Place.U is 0 only for a charger that is blocked
	all := make([]queued, 0, len(chargers))
	for _, c := range chargers {
		reached := !c.Blocked && !c.Unreached && c.Place.U(command) != 0
		if reached && c.Policy.Defers(now) {
			all = append(all, queued{c, c.Policy.Laxity(now)})
		}
	}
	slices.SortFunc(all, func(a, b queued) int {
		return cmp.Or(cmp.Compare(a.charger.row, b.charger.row), cmp.Compare(a.laxity, b.laxity))
	})
	for i, q := range all {
		if i == 0 || q.charger.row != all[i-1].charger.row {
			buses = append(buses, nil)
		}
		buses[len(buses)-1] = append(buses[len(buses)-1], q.charger)
	}
	return buses
}

// onFeeder reports whether a utility relies on the bus to move by no more than the command's u.
func (q busQueue) onFeeder() bool { return q[0].Place.Bus != "" }

// follow chooses the limits that carry out a command.
func (q busQueue) follow(command wire.Command, now time.Time) {
	movable := busQueue(slices.DeleteFunc(slices.Clone(q), func(c *Charger) bool { return !c.movable(now) }))
	if len(movable) == 0 {
		return
	}
	// A level also makes up for the vehicles that have come and gone, and for those that draw less
	// than they may. That could take a bus further than the utility has allowed.
	wantedKW, laterKW := movable.shareOfRoom(command.U), 0.0
	if command.Level != nil && !q.onFeeder() {
		wantedKW, laterKW = q.shortOfLevel(*command.Level), q.lockedAboveFloor(now)
	}
	if wantedKW > 0 {
		movable.raise(wantedKW)
		return
	}
	// Some vehicles don't wake from a pause, so none is paused for what others can give once they are writable.
	movable.pause(movable.lower(-wantedKW) - laterKW)
}

// shareOfRoom returns the change of power that u asks for: its share of the declared range.
func (q busQueue) shareOfRoom(u float64) (kw float64) {
	for _, c := range q {
		lowerKW, raiseKW := c.room(c.limit.nextKW)
		if u > 0 {
			kw += u * raiseKW
		} else {
			kw += u * lowerKW
		}
	}
	return kw
}

// shortOfLevel returns the change of power after which the vehicles draw the level in the mean.
func (q busQueue) shortOfLevel(level float64) (kw float64) {
	for _, c := range q {
		kw += level*c.Policy.RatedKW - c.headingKW(c.limit.nextKW)
	}
	return kw
}

// lockedAboveFloor returns what the chargers that can't be written now could give without a pause.
func (q busQueue) lockedAboveFloor(now time.Time) (kw float64) {
	for _, c := range q {
		if !c.writable(now) {
			kw += max(c.within(c.limit.nextKW)-c.floorKW(), 0)
		}
	}
	return kw
}

// raise adds the wanted power. It first restarts paused vehicles at their least power.
func (q busQueue) raise(wantedKW float64) {
	for _, c := range q {
		if c.limit.nextKW == 0 && q.worthJump(c.floorKW(), wantedKW) {
			c.limit.nextKW = c.floorKW()
			wantedKW -= c.floorKW()
		}
	}
	for _, c := range q {
		fromKW := c.within(c.limit.nextKW)
		roomKW := c.Policy.RatedKW - fromKW
		moveKW := min(roomKW, wantedKW)
		stillPaused := fromKW+moveKW < c.floorKW()
		if stillPaused || moveKW < leastMoveShare*c.Policy.RatedKW {
			continue
		}
		c.limit.nextKW = fromKW + moveKW
		if moveKW == roomKW {
			c.limit.nextKW = unlimited
		}
		wantedKW -= moveKW
	}
}

// lower takes off the wanted power without pausing a vehicle, and returns what is left of it.
func (q busQueue) lower(wantedKW float64) (leftKW float64) {
	for _, c := range slices.Backward(q) {
		fromKW := c.within(c.limit.nextKW)
		toKW := max(fromKW-wantedKW, c.floorKW())
		if !c.mayPause() {
			toKW = max(toKW, leastMoveShare*c.Policy.RatedKW) // a charger with no floor would stop at 0
		}
		if fromKW-toKW >= leastMoveShare*c.Policy.RatedKW {
			c.limit.nextKW = toKW
			wantedKW -= fromKW - toKW
		}
	}
	return wantedKW
}

// pause takes off the wanted power by stopping vehicles that have a pause left.
func (q busQueue) pause(wantedKW float64) {
	for _, c := range slices.Backward(q) {
		if kw := c.within(c.limit.nextKW); c.mayPause() && q.worthJump(kw, wantedKW) {
			c.limit.nextKW = 0
			wantedKW -= kw
		}
	}
}

// worthJump reports whether a start or a stop of the given size serves the wanted change. On a
// feeder it must not go past it, and elsewhere it need only come closer.
func (q busQueue) worthJump(jumpKW, wantedKW float64) bool {
	const roundingKW = 1e-6
	if q.onFeeder() {
		return jumpKW > 0 && jumpKW <= wantedKW+roundingKW
	}
	return jumpKW > 0 && math.Abs(wantedKW-jumpKW) < wantedKW
}

// movable reports whether a new limit can be written now, and would be followed.
func (c *Charger) movable(now time.Time) bool { return c.writable(now) && !c.limit.ignored }

// room returns how far a write could lower and raise the vehicle's power from a limit.
func (c *Charger) room(limitKW float64) (lowerKW, raiseKW float64) {
	kw := c.within(limitKW)
	if c.mayPause() {
		return kw, c.Policy.RatedKW - kw
	}
	return max(kw-c.floorKW(), 0), c.Policy.RatedKW - kw
}

// dispatchRange returns the vehicle's power after commands with u = -1, 0 and 1.
func (c *Charger) dispatchRange(now time.Time) (leastKW, holdKW, mostKW float64) {
	if c.Policy.Urgent(now) {
		kw := c.headingKW(unlimited)
		return kw, kw, kw
	}
	holdKW = c.headingKW(c.limit.kw)
	if !c.movable(now) {
		return holdKW, holdKW, holdKW
	}
	lowerKW, raiseKW := c.room(c.limit.kw)
	return max(holdKW-lowerKW, 0), holdKW, holdKW + raiseKW
}
