package fleet

import (
	"math"
	"time"

	"github.com/gridloop/gridloop/handlers/internal/law"
	"github.com/gridloop/gridloop/handlers/internal/resource"
	"github.com/gridloop/gridloop/wire"
)

const (
	// distrustFor is how long a fleet is released for a meter that doesn't follow its
	// commands. It is then tried again, in case the fault was the devices'.
	distrustFor = 10 * time.Minute
	// restless is a number of thermostats. With that many on and that many off, some device switches
	// by itself every few seconds, so a healthy meter can't keep one value.
	restless = 100
	// longPush is how many commands in one direction outlast the delay of a quick link.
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
	// OpposedKW is the most that earlier commands, still under way then, could move the power the other way.
	OpposedKW float64 `json:"opposed_kw,omitempty"`
}

// watch judges a reading, on which commands were expected to have an effect. StorageKW is the
// part of it that is from batteries.
func (h *Handler) watch(r resource.Reading, storageKW, expectedKW float64) {
	w := &h.Watchdog
	moved := r.PowerKW != r.BeforeKW
	if w.Fault != "" {
		stuck := w.Fault == wire.StuckMeter
		stillStuck := stuck && !moved && isRestless(h.outlook().Switched, r.PowerKW-storageKW)
		unstuck := stuck && moved
		retryDue := !h.Now.Before(w.Until) && !stillStuck
		if unstuck || retryDue {
			*w = watchdog{}
		}
		return
	}

	if s := &w.Standstill; moved {
		*s = standstill{}
	} else {
		*s = standstill{s.Lasted + r.Interval, s.RaiseKW + max(expectedKW, 0), s.LowerKW + max(-expectedKW, 0)}
	}
	switch direction := math.Copysign(1, expectedKW); {
	case r.Interval == 0:
		w.Push = push{}
	case expectedKW == 0:
		// A push that has spent its allowance sends nothing more, but still stands.
		spentRaising := h.Allowance.Raise.Spent && w.Push.Direction > 0
		spentLowering := h.Allowance.Lower.Spent && w.Push.Direction < 0
		if spentRaising || spentLowering {
			w.Push.Count++
		}
	case direction == w.Push.Direction:
		w.Push.Count++
	default:
		w.Push = push{direction, 1, r.BeforeKW, h.opposedKW(direction)}
	}

	o := h.outlook()
	longStill := w.Standstill.Lasted >= h.stuckAfter()
	switch {
	case longStill && (isRestless(o.Switched, r.PowerKW-storageKW) || h.ignoresCommands(o, r.FleetPower)):
		w.Fault, w.Until = wire.StuckMeter, h.Now.Add(distrustFor)
	case h.reversed(o):
		w.Fault, w.Until = wire.ReversedMeter, h.Now.Add(distrustFor)
	}
}

// opposedKW returns the most that the commands under way could move the power against a direction.
// Without a law that learns the delay, a long push is taken to outlast them.
func (h *Handler) opposedKW(direction float64) float64 {
	predictor, ok := h.law.(law.Predictor)
	if !ok {
		return 0
	}
	opposed, unconfirmed := predictor.Prediction().Raise, &h.Allowance.Raise
	if direction > 0 {
		opposed, unconfirmed = predictor.Prediction().Lower, &h.Allowance.Lower
	}
	// Those that the meter never confirmed may be only late.
	return 2*h.outlook().RatingKW*opposed.UnderwayU + 2*unconfirmed.UnconfirmedKW/unconfirmed.gain()
}

// isRestless reports whether thermostats that draw powerKW would move the reading by themselves.
func isRestless(s resource.Switched, powerKW float64) bool {
	return s.RatedKW > 0 && powerKW >= restless*s.RatedKW && powerKW <= float64(s.Count-restless)*s.RatedKW
}

// ignoresCommands reports whether the meter has stood still through more commands than a healthy
// fleet could ignore. A healthy one may ignore all those in one direction: if the gate blocks it, if a
// few thermostats are all locked, or if batteries that don't report their limits are empty or full.
func (h *Handler) ignoresCommands(o resource.Outlook, m wire.FleetPower) bool {
	s, thermostats := h.Watchdog.Standstill, o.Switched.Count
	fewThermostats := thermostats > 0 && thermostats < 2*restless
	mayBeExhausted := thermostats == 0 && m.Battery == nil && math.Abs(m.PowerKW) <= h.clearKW(o)
	ignoredKW := max(s.RaiseKW, s.LowerKW)
	if h.coordination.Gates() || fewThermostats || mayBeExhausted {
		ignoredKW = min(s.RaiseKW, s.LowerKW)
	}
	// Thermostats switch at random, so it takes many to be sure of one.
	return ignoredKW > 2*h.clearKW(o)+20*o.Switched.RatedKW
}

// reversed reports whether batteries have moved against a long push, and away from
// zero. Healthy ones that are exhausted, blocked or cut off hold their power or fall
// idle. The sign of other devices is checked reading by reading, in plausible.
func (h *Handler) reversed(o resource.Outlook) bool {
	p := h.Watchdog.Push
	return o.StorageOnly && p.Count >= longPush && p.Direction*h.PowerKW < min(p.Direction*p.FromKW, 0)-h.clearKW(o)-p.OpposedKW
}

// clearKW returns a change of power that is too large to be noise, or devices that fall a little short.
func (h *Handler) clearKW(o resource.Outlook) float64 { return h.noiseKW(o) + o.SlackKW }
