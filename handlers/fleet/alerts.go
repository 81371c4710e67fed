package fleet

import (
	"fmt"
	"slices"
	"time"

	"github.com/gridloop/gridloop/wire"
)

// incident is an alert that is firing.
type incident struct {
	Kind  wire.AlertKind `json:"kind"`
	Since time.Time      `json:"since"`
}

// A condition is something that may be wrong with a fleet. Its texts follow "Fleet x".
type condition struct {
	kind     wire.AlertKind
	holds    bool
	onset    func(*Handler) string
	recovery string
}

func says(text string) func(*Handler) string { return func(*Handler) string { return text } }

var (
	meterIsSilent   = says("has no usable readings, and is released")
	signalIsSilent  = says("has no regulation signal, and is released")
	meterIsStuck    = says("has a meter that is stuck on one value, and is released")
	meterIsReversed = says("has a meter that moves against its commands, and is released")
	setIsMissing    = says("has no constraint set from the utility, and is released")
)

// review raises an alert for each condition that has begun, and resolves those that
// have ended. It runs on every tick.
func (h *Handler) review(out []wire.Message) []wire.Message {
	// Silence doesn't end a wait for a constraint set, but a pause or the end of an award does.
	state := h.fleetState()
	waiting := state == wire.NoConstraint || state == wire.Stale && h.unconstrained() && h.firing(wire.StaleConstraint) >= 0
	if !waiting || h.LastUnblocked.IsZero() {
		h.LastUnblocked = h.Now
	}
	if state != wire.Tracking && state != wire.NoConstraint {
		h.Following = following{}
	}

	// After a restart every source is silent until its next message is due, which is no news.
	news := func(kind wire.AlertKind, staleAfter time.Duration) bool {
		return h.Now.Sub(h.Started) > staleAfter || h.firing(kind) >= 0
	}
	meterSilent := h.meterOverdue() && news(wire.StaleMeter, h.meterStaleAfter())
	signalSilent := h.SignalSource.Seen() && !h.signalFresh() && news(wire.StaleSignal, h.signalStaleAfter())
	setMissing := h.Now.Sub(h.LastUnblocked) > h.staleAfter && news(wire.StaleConstraint, h.staleAfter)
	trouble := h.Following.Trouble
	for _, c := range [...]condition{
		{wire.StaleMeter, meterSilent, meterIsSilent, "has readings again"},
		{wire.StaleSignal, signalSilent, signalIsSilent, "has the regulation signal again"},
		{wire.StuckMeter, h.Watchdog.Fault == wire.StuckMeter, meterIsStuck, "is no longer released for a stuck meter"},
		{wire.ReversedMeter, h.Watchdog.Fault == wire.ReversedMeter, meterIsReversed, "is no longer released for a reversed meter"},
		{wire.StaleConstraint, setMissing, setIsMissing, "no longer waits for a constraint set"},
		{wire.NotFollowing, trouble == wire.NotFollowing, (*Handler).trouble, "no longer ignores its commands"},
		{wire.Hunting, trouble == wire.Hunting, (*Handler).trouble, "no longer swings about its target"},
		{wire.Saturated, trouble == wire.Saturated, (*Handler).trouble, "is no longer held to one side of its target"},
	} {
		out = h.announce(out, c)
	}
	return out
}

// announce appends an alert if the condition has begun or ended.
func (h *Handler) announce(out []wire.Message, c condition) []wire.Message {
	i := h.firing(c.kind)
	if c.holds == (i >= 0) {
		return out
	}
	a := wire.Alert{Fleet: h.fleet.ID, Time: h.Now, Kind: c.kind}
	if c.holds {
		a.State, a.Since, a.Summary = wire.Firing, h.Now, fmt.Sprintf("Fleet %s %s.", a.Fleet, c.onset(h))
		h.Incidents = append(h.Incidents, incident{c.kind, h.Now})
	} else {
		a.State, a.Since, a.Summary = wire.Resolved, h.Incidents[i].Since, fmt.Sprintf("Fleet %s %s.", a.Fleet, c.recovery)
		h.Incidents = slices.Delete(h.Incidents, i, i+1)
	}
	return append(out, a)
}

func (h *Handler) firing(kind wire.AlertKind) int {
	return slices.IndexFunc(h.Incidents, func(i incident) bool { return i.Kind == kind })
}
