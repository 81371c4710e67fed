package sim

import (
	"cmp"
	"slices"
	"time"
)

// Setting is the power that [Fleet.Control] asks of a fleet's devices at one bus.
type Setting struct {
	ThermostatKW float64
	// BatteryShare places each battery between its least power, 0, and its most, 1.
	BatteryShare float64
}

// Control sets every device directly for the coming step, as a controller could that knew and commanded each
// one. Studies compare the broadcast command with it. There is one setting for each row of
// [Fleet.Flexibility].
//
// At each bus the thermostats that most need to run are started first, until one more would exceed the
// setting. These switches are not counted in Truth.
func (f *Fleet) Control(now time.Time, settings []Setting) {
	leftKW := make([]float64, len(settings))
	for row, s := range settings {
		leftKW[row] = s.ThermostatKW
	}
	var free []*house
	for i := range f.houses {
		h := &f.houses[i]
		h.Policy.Sense(now, h.sensedC())
		h.setMode(h.Policy.On)
		if h.Policy.Switchable(now) {
			free = append(free, h)
		} else if h.on {
			leftKW[h.row] -= h.RatedKW
		}
	}
	slices.SortStableFunc(free, func(a, b *house) int { return cmp.Compare(b.Policy.Need(), a.Policy.Need()) })
	for _, h := range free {
		u := -1.0
		if h.RatedKW <= leftKW[h.row] {
			u, leftKW[h.row] = 1, leftKW[h.row]-h.RatedKW
		}
		h.Policy.Obey(now, u, 0)
		h.setMode(h.Policy.On)
	}
	for i := range f.batteries {
		b, row := &f.batteries[i].Policy, f.batteries[i].row
		least, most, expires := b.PowerAfter(-1), b.PowerAfter(1), now.Add(2*b.Step)
		b.Obey(-1, expires)
		if most > least {
			b.Obey(settings[row].BatteryShare*(most-least)/(b.ChargeKW-least), expires)
		}
	}
}
