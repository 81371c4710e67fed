// Package priority chooses the need threshold that a fleet of thermostats hears. It is
// the priority list of Vrettos, Mathieu and Andersson, "Control of Thermostatic Loads
// Using Moving Horizon Estimation of Individual Load States", extended to states that
// are uncertain: a device counts with the probability that the command switches it.
package priority

import (
	"math"

	"github.com/gridloop/gridloop/internal/control/broadcast"
	"github.com/gridloop/gridloop/internal/estimation/individual"
)

// Device is a thermostat's power and what is believed of its state.
type Device struct {
	RatedKW float64
	individual.Belief
}

// List is the devices that hear one command, in any order.
type List []Device

// Alone returns the expected power in the coming step with no command: the present
// power plus the thermostats' own switching.
func (l List) Alone() float64 {
	var kw float64
	for i := range l {
		d := &l[i]
		starts, stops := d.toStart(), d.toStop()
		kw += d.RatedKW * (d.On*(1-stops.within(0)) + (1-d.On)*starts.within(0))
	}
	return kw
}

// Headroom returns the expected power that the widest commands would add and remove.
func (l List) Headroom() broadcast.Headroom {
	var h broadcast.Headroom
	for i := range l {
		h.RaiseKW += l[i].toStart().headroom()
		h.LowerKW += l[i].toStop().headroom()
	}
	return h
}

// Threshold returns the need threshold in [0, 1] whose expected effect is nearest
// changeKW, or with atMost the nearest that is no larger in magnitude. A positive change
// starts devices and a negative one stops them. Ok is false when no command is best.
//
// Where a range of thresholds has the same effect, it returns the middle: for certain
// states, midway between the last device in and the first left out. If none is left out
// it returns the widest command. The work is linear in the devices.
func (l List) Threshold(changeKW float64, atMost bool) (threshold float64, ok bool) {
	if changeKW == 0 || math.IsNaN(changeKW) {
		return 0, false
	}
	q := make(queue, 0, len(l))
	for i := range l {
		c := l[i].toStop()
		if changeKW > 0 {
			c = l[i].toStart()
		}
		if c.headroom() > 0 {
			q = append(q, c)
		}
	}
	cutoff, ok := q.cutoff(math.Abs(changeKW), atMost)
	if ok && changeKW > 0 {
		return 1 - cutoff, true
	}
	return cutoff, ok
}

func (d *Device) toStart() candidate {
	return candidate{d.RatedKW * (1 - d.On) * d.IfOff.Free, 1 - d.IfOff.Need, widthPerSpread * d.IfOff.Spread}
}

func (d *Device) toStop() candidate {
	return candidate{d.RatedKW * d.On * d.IfOn.Free, d.IfOn.Need, widthPerSpread * d.IfOn.Spread}
}
