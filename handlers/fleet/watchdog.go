package fleet

import (
	"math"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/wire"
)

const (
	// distrustFor is how long a fleet is released for a meter that doesn't follow its
	// commands. It is then tried again, in case the fault was the devices'.
	distrustFor = 10 * time.Minute
	// restless is how many thermostats, on and as many off, never keep one power for long.
	restless = 100
	// longPush is how many commands in one direction outlast the delay of any link.
	longPush = 5
)

// watchdog finds a meter whose readings are each plausible but don't follow the
// commands. A controller that trusted it would drive the fleet to a limit.
type watchdog struct {
	Standstill standstill `json:"standstill"`
	Push       push       `json:"push"`
	// Fault is empty, or why the meter is distrusted Until a time on the party's clock.
	Fault wire.AlertKind `json:"fault,omitempty"`
	Until time.Time      `json:"until,omitzero"`
}

// standstill is a run of equal readings, with the effects that commands should have had.
type standstill struct {
	Lasted  time.Duration `json:"lasted"`
	RaiseKW float64       `json:"raise_kw"`
	LowerKW float64       `json:"lower_kw"`
}

// push is a run of commands in one direction, ±1, and the reading before it.
type push struct {
	Direction float64 `json:"direction"`
	Count     int     `json:"count"`
	FromKW    float64 `json:"from_kw"`
}

// watch judges a reading that came an interval after one of lastKW, and on which
// commands were expected to have an effect.
func (h *Handler) watch(m wire.FleetPower, lastKW, expectedKW float64, interval time.Duration) {
	w := &h.Watchdog
	moved := m.PowerKW != lastKW
	if w.Fault != "" {
		stuck := w.Fault == wire.StuckMeter
		if stuck && moved || !h.Now.Before(w.Until) && (!stuck || !h.restless()) {
			*w = watchdog{}
		}
		return
	}

	if s := &w.Standstill; moved {
		*s = standstill{}
	} else {
		*s = standstill{s.Lasted + interval, s.RaiseKW + max(expectedKW, 0), s.LowerKW + max(-expectedKW, 0)}
	}
	switch direction := math.Copysign(1, expectedKW); {
	case interval == 0:
		w.Push = push{}
	case expectedKW == 0:
	case direction == w.Push.Direction:
		w.Push.Count++
	default:
		w.Push = push{direction, 1, lastKW}
	}

	switch {
	case w.Standstill.Lasted >= h.stuckAfter && (h.restless() || h.ignoresCommands(m)):
		w.Fault, w.Until = wire.StuckMeter, h.Now.Add(distrustFor)
	case h.reversed():
		w.Fault, w.Until = wire.ReversedMeter, h.Now.Add(distrustFor)
	}
}

// restless reports whether the thermostats would move the reading by themselves.
func (h *Handler) restless() bool {
	ratedKW := h.profile().RatedKW
	return ratedKW > 0 && h.thermostatKW() >= restless*ratedKW && h.thermostatKW() <= float64(h.fleet.Thermostats()-restless)*ratedKW
}

// ignoresCommands reports whether the standstill is more than a healthy fleet explains.
// That may ignore one direction: the gate blocks it, a few thermostats are all locked,
// or batteries that don't report their limits are empty or full.
func (h *Handler) ignoresCommands(m wire.FleetPower) bool {
	s, thermostats := h.Watchdog.Standstill, h.fleet.Thermostats()
	ignoredKW := max(s.RaiseKW, s.LowerKW)
	if h.coordination.Gates() || thermostats > 0 && thermostats < 2*restless ||
		thermostats == 0 && m.Battery == nil && math.Abs(m.PowerKW) <= h.clearKW() {
		ignoredKW = min(s.RaiseKW, s.LowerKW)
	}
	// Thermostats switch at random, so it takes many to be sure of one.
	return ignoredKW > 2*h.clearKW()+20*h.profile().RatedKW
}

// reversed reports whether batteries have moved against a long push, and away from
// zero. Healthy ones that are exhausted, blocked or cut off hold their power or fall
// idle. The sign of thermostats is checked reading by reading, in plausible.
func (h *Handler) reversed() bool {
	p := h.Watchdog.Push
	return h.fleet.Kind == config.Battery && p.Count >= longPush &&
		p.Direction*h.PowerKW < min(p.Direction*p.FromKW, 0)-h.clearKW()
}

// clearKW is a change of power that is no accident.
func (h *Handler) clearKW() float64 {
	if h.park != nil {
		return h.noiseKW() + h.park.Vehicles().FlexibleKW + unknownRatingKW // a few on/off chargers may all be held
	}
	return h.noiseKW() + 0.02*ratingKW(h.fleet, h.profile())
}
