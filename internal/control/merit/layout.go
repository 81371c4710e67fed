package merit

import (
	"math"

	"github.com/gridloop/gridloop/internal/control/droop"
)

// maxGroups bounds a queue. Devices further back would hardly ever have their turn.
const maxGroups = 32

// Layout is a reserve to be spread over devices.
type Layout struct {
	Curve            droop.Curve
	ShedKW, AbsorbKW float64
	// Activation is the share that is being delivered, positive for shedding.
	Activation float64
}

// Place is a device's group, from 1, and its triggers, which are 0 where it has none.
type Place struct {
	Group           int
	UnderHz, OverHz float64
}

// Even balances two sorted and paired queues. If one has too few free devices to answer a second swing
// of the frequency, the other is cut to the same power, but never to less than one group.
//
// After a loss of generation the frequency dips, recovers in part, and dips again within seconds.
// If no running device is left for the second dip while idle ones answer both recoveries, the fleet
// ends by drawing more than before. During a response, Queues sets a limit of its own.
func (l Layout) Even(running, idle []Device) (on, off []Device) {
	width := max(l.ShedKW, l.AbsorbKW)
	shorterKW := min(sumKW(free(running)), sumKW(free(idle)))
	if l.Activation != 0 || shorterKW >= 2*width {
		return running, idle
	}
	keptKW := max(shorterKW, width)
	return first(running, keptKW), first(idle, keptKW)
}

func sumKW(devices []Device) (kW float64) {
	for _, d := range devices {
		kW += d.RatedKW
	}
	return kW
}

// first returns the head of a queue whose power is nearest to kW.
func first(devices []Device, kW float64) []Device {
	for i, d := range devices {
		if d.RatedKW/2 > kW {
			return devices[:i]
		}
		kW -= d.RatedKW
	}
	return devices
}

// Queues places the running and the idle devices, which are sorted and paired.
//
// The queue that is delivering ends where the other could no longer undo it. Otherwise each
// wobble of the frequency would add to the response while lockouts keep it from being taken
// back, and carry it past the award.
func (l Layout) Queues(running, idle []Device) (on, off []Place) {
	undoable := func(delivering, other []Device, deliveredKW float64) []Device {
		leftKW := max(l.ShedKW, l.AbsorbKW) - deliveredKW
		for _, d := range free(other) {
			leftKW += d.RatedKW
		}
		return first(delivering, leftKW)
	}
	switch {
	case l.Activation > 0:
		running = undoable(running, idle, l.Activation*l.ShedKW)
	case l.Activation < 0:
		idle = undoable(idle, running, -l.Activation*l.AbsorbKW)
	}
	return l.queue(running, true), l.queue(idle, false)
}

// queue places the first of the running or of the idle devices, which are in merit order.
// With w = max(shed, absorb), and s the rating before a device plus half its own (24-26):
//
//	group = ⌊s / w⌋ + 1,  c = (s + delivered) mod w
//	under = nominal - deviation(c / shed)    if c < shed
//	over  = nominal + deviation(c / absorb)  if c < absorb
//
// Taking the middle of each device's slice rounds without bias. Delivered is what this
// queue has given already, so that it fills the triggers not yet crossed first. The last
// group may be partial.
func (l Layout) queue(devices []Device, running bool) []Place {
	width := max(l.ShedKW, l.AbsorbKW)
	delivered := max(-l.Activation, 0) * l.AbsorbKW
	if running {
		delivered = max(l.Activation, 0) * l.ShedKW
	}
	var places []Place
	before := 0.0
	for _, d := range devices {
		s := before + d.RatedKW/2
		if s >= maxGroups*width {
			break
		}
		before += d.RatedKW
		p, c := Place{Group: int(s/width) + 1}, math.Mod(s+delivered, width)
		if c < l.ShedKW {
			p.UnderHz = l.Curve.NominalHz - l.Curve.Deviation(c/l.ShedKW)
		}
		if c < l.AbsorbKW {
			p.OverHz = l.Curve.NominalHz + l.Curve.Deviation(c/l.AbsorbKW)
		}
		places = append(places, p)
	}
	return places
}
