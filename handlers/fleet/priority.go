package fleet

import (
	"math"
	"slices"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/control/priority"
	"github.com/gridloop/gridloop/internal/estimation/baseline"
	"github.com/gridloop/gridloop/internal/estimation/individual"
	"github.com/gridloop/gridloop/wire"
)

// estimatedFleet is thermostats whose states the substations estimate, and which are switched in
// order of need. Its readings are the merged estimates.
type estimatedFleet struct{ thermostatFleet }

func newEstimatedFleet(h *Handler) estimatedFleet {
	h.substations = map[string]int{}
	for i, id := range h.fleet.SubstationIDs() {
		h.substations[id] = i
		h.Estimates.Substations = append(h.Estimates.Substations, substation{ID: id})
	}
	return estimatedFleet{thermostatFleet{plain{h}}}
}

func (k estimatedFleet) subjects() (subjects []string) {
	for _, s := range k.h.Estimates.Substations {
		subjects = append(subjects, wire.Estimate{Substation: s.ID}.Subject())
	}
	return subjects
}

func (k estimatedFleet) profile() (baseline.Profile, bool) {
	p := k.h.Estimates.Profile
	if k.h.fleet.BaselineKW > 0 && p.RatedKW > 0 {
		return given(k.h.fleet, p), true
	}
	return p, p.RatedKW > 0
}

// decide follows equation 8 of Vrettos, Mathieu and Andersson. U is the share of the switchable
// power that the threshold selects, so the utility's bounds apply to it as to any other command.
func (k estimatedFleet) decide(c *wire.Command, targetKW float64, bounds *wire.Bounds) float64 {
	h := k.h
	list, estimatedKW := h.priorityList()
	presentKW := h.Estimates.EstimatedKW
	if h.fleet.Controller.Power == config.Measured {
		presentKW = h.Estimates.MeasuredKW
	}
	changeKW := targetKW - presentKW - (list.Alone() - estimatedKW)
	room := list.Headroom()
	if b := h.Blocking; float64(b.Direction)*changeKW >= 0 {
		changeKW /= max(1-b.Fraction, leastFree)
	}
	wanted := room.Command(gain(h.fleet) * changeKW)
	c.U = within(bounds, wanted)
	// Against a bound, the threshold must not round the response up past it.
	limited := c.U*wanted > 0 && math.Abs(c.U) < math.Abs(wanted)
	threshold, ok := list.Threshold(room.Effect(c.U), limited)
	if !ok {
		c.U = 0
		return 0
	}
	c.Threshold = &threshold
	return room.Effect(c.U)
}

// priorityList returns the devices with fresh estimates, and their estimated power.
func (h *Handler) priorityList() (list priority.List, powerKW float64) {
	for i := range h.Estimates.Substations {
		if s := &h.Estimates.Substations[i]; s.Source.Fresh(h.Now, h.staleAfter) {
			list, powerKW = appendDevices(list, &s.Last), powerKW+s.Last.PowerKW
		}
	}
	return list, powerKW
}

func appendDevices(list priority.List, m *wire.Estimate) priority.List {
	guess := func(g *wire.Guesses, i int) individual.Guess {
		return individual.Guess{Need: g.Need[i], Spread: g.Spread[i], Free: g.Free[i]}
	}
	list = slices.Grow(list, len(m.Device))
	for i := range m.Device {
		list = append(list, priority.Device{
			RatedKW: m.RatedKW[i], Belief: individual.Belief{On: m.On[i], IfOn: guess(&m.IfOn, i), IfOff: guess(&m.IfOff, i)},
		})
	}
	return list
}
