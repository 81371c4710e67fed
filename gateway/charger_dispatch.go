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
	if len(chargers) == 0 {
		g.owedKW = nil
		return faults
	}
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
		owedKW := map[int]float64{}
		for _, bus := range deferringByBus(chargers, command, now) {
			row := bus[0].row
			owedKW[row] = bus.follow(command, g.owedKW[row], now)
		}
		g.owedKW = owedKW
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

// deferringByBus returns, bus by bus, the chargers that a command reaches and whose vehicles can still
// wait.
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

// follow chooses the limits that carry out a command. It takes what earlier commands have left owing
// at the bus, and returns what is left now.
func (q busQueue) follow(command wire.Command, owedKW float64, now time.Time) float64 {
	// A command's Level is an absolute power, so meeting it also makes up for vehicles that have come or
	// gone, or draw less than they may. On a feeder that could move a bus further than the utility has
	// allowed, so there only u is followed.
	if command.Level != nil && !q.onFeeder() {
		q.move(q.shortOfLevel(*command.Level), now)
		return 0
	}

	var lowerKW, raiseKW float64
	for _, c := range q {
		lower, raise := c.room(c.limit.nextKW)
		lowerKW, raiseKW = lowerKW+lower, raiseKW+raise
	}
	owedKW = min(max(owedKW, -lowerKW), raiseKW)
	if command.U > 0 {
		owedKW += command.U * (raiseKW - max(owedKW, 0))
	} else {
		owedKW += command.U * lowerKW
	}
	// What it can't do for lack of writes is dropped, and the controller asks again.
	mostKW := q.largestKW()
	return min(max(q.move(owedKW, now), -mostKW), mostKW)
}

func (q busQueue) largestKW() (kw float64) {
	for _, c := range q {
		kw = max(kw, c.Policy.RatedKW)
	}
	return kw
}

// worthWrites reports whether a change is large enough to be made now. A few chargers would spend all their
// writes on small changes. So the more of them are waiting out their WriteEvery, the larger it must be.
func (q busQueue) worthWrites(changeKW float64, now time.Time) bool {
	locked := 0.0
	for _, c := range q {
		if !c.writable(now) {
			locked++
		}
	}
	return math.Abs(changeKW) >= q.largestKW()*locked/float64(len(q))
}

// move changes the bus's power by up to the wanted amount, and returns what is left of that.
func (q busQueue) move(wantedKW float64, now time.Time) (leftKW float64) {
	if !q.worthWrites(wantedKW, now) {
		return wantedKW
	}
	movable := slices.DeleteFunc(slices.Clone(q), func(c *Charger) bool { return !c.writable(now) || c.limit.ignored })
	if wantedKW > 0 {
		return movable.raise(wantedKW)
	}
	// Some vehicles don't wake from a pause, so none is paused for what others can give once they are writable.
	laterKW := q.lockedAboveFloor(now)
	stillToCutKW := movable.lower(-wantedKW)
	stillToCutKW = movable.pause(stillToCutKW-laterKW) + laterKW
	return -stillToCutKW
}

// shortOfLevel returns the change of power after which the vehicles together draw the given share of their
// ratings.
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
			kw += max(c.allowedKW(c.limit.nextKW)-c.floorKW(), 0)
		}
	}
	return kw
}

// raise adds the wanted power, and returns what is left of it. It first restarts paused vehicles at their least power.
func (q busQueue) raise(wantedKW float64) (leftKW float64) {
	for _, c := range q {
		if c.limit.nextKW == 0 && q.worthJump(c.floorKW(), wantedKW) {
			c.limit.nextKW = c.floorKW()
			wantedKW -= c.floorKW()
		}
	}
	for _, c := range q {
		fromKW := c.allowedKW(c.limit.nextKW)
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
	return wantedKW
}

// lower takes off the wanted power without pausing a vehicle, and returns what is left of it.
func (q busQueue) lower(wantedKW float64) (leftKW float64) {
	for _, c := range slices.Backward(q) {
		fromKW := c.allowedKW(c.limit.nextKW)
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

// pause takes off the wanted power by stopping vehicles that have a pause left, and returns the rest.
func (q busQueue) pause(wantedKW float64) (leftKW float64) {
	for _, c := range slices.Backward(q) {
		if kw := c.allowedKW(c.limit.nextKW); c.mayPause() && q.worthJump(kw, wantedKW) {
			c.limit.nextKW = 0
			wantedKW -= kw
		}
	}
	return wantedKW
}

// worthJump reports whether a start or a stop of the given size serves the wanted change. On a
// feeder it must not go past it, and elsewhere it need only come closer.
func (q busQueue) worthJump(jumpKW, wantedKW float64) bool {
	if q.onFeeder() {
		return jumpKW > 0 && jumpKW <= wantedKW+roundingKW
	}
	return jumpKW > 0 && math.Abs(wantedKW-jumpKW) < wantedKW
}

// room returns how far commands can lower and raise the vehicle's power from a limit.
func (c *Charger) room(limitKW float64) (lowerKW, raiseKW float64) {
	kw := c.allowedKW(limitKW)
	switch {
	case c.limit.ignored:
		return 0, 0
	case c.mayPause():
		return kw, c.Policy.RatedKW - kw
	}
	return max(kw-c.floorKW(), 0), c.Policy.RatedKW - kw
}

// dispatchRange returns the power that commands with u = -1, 0 and 1 would ask of the vehicle.
func (c *Charger) dispatchRange(now time.Time) (leastKW, holdKW, mostKW float64) {
	if c.Policy.Urgent(now) {
		kw := c.headingKW(unlimited)
		return kw, kw, kw
	}
	holdKW = c.headingKW(c.limit.kw)
	lowerKW, raiseKW := c.room(c.limit.kw)
	return max(holdKW-lowerKW, 0), holdKW, holdKW + raiseKW
}

// declareOwed counts a rise that a bus still owes as if it had happened, so that the utility leaves room for it.
func (g *Gateway) declareOwed(m *wire.Flexibility) {
	for row, kw := range g.owedKW {
		m.BatteryHoldKW[row] = min(m.BatteryHoldKW[row]+max(kw, 0), m.BatteryMaxKW[row])
	}
}
