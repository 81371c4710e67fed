package fleet

import (
	"fmt"
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/timeline"
	"github.com/gridloop/gridloop/wire"
)

// incident is an alert that is firing.
type incident struct {
	Kind  wire.AlertKind `json:"kind"`
	Since time.Time      `json:"since"`
}

// review raises an alert for each condition that has begun, and resolves those that
// have ended. It runs on every tick.
func (h *Handler) review(out []wire.Message) []wire.Message {
	// After a restart every source is silent for a moment, which is no news.
	settled := h.Now.Sub(h.Started) > h.staleAfter
	counts := func(kind wire.AlertKind) bool { return settled || h.firing(kind) >= 0 }
	silent := func(s *timeline.Source, kind wire.AlertKind) bool {
		return s.Seen() && !s.Fresh(h.Now, h.staleAfter) && counts(kind)
	}
	// Silence doesn't end a wait for a constraint set, but a pause or the end of an award does.
	state := h.fleetState()
	waiting := state == wire.NoConstraint || state == wire.Stale && h.unconstrained() && h.firing(wire.StaleConstraint) >= 0
	if !waiting || h.LastUnblocked.IsZero() {
		h.LastUnblocked = h.Now
	}
	for _, c := range [...]struct {
		kind     wire.AlertKind
		holds    bool
		onset    string
		recovery string
	}{
		{
			wire.StaleMeter, silent(&h.MeterSource, wire.StaleMeter),
			"has no usable readings, and is released", "has readings again",
		},
		{
			wire.StaleSignal, silent(&h.SignalSource, wire.StaleSignal),
			"has no regulation signal, and is released", "has the regulation signal again",
		},
		{
			wire.StuckMeter, h.Watchdog.Fault == wire.StuckMeter,
			"has a meter that is stuck on one value, and is released", "is no longer released for a stuck meter",
		},
		{
			wire.ReversedMeter, h.Watchdog.Fault == wire.ReversedMeter,
			"has a meter that moves against its commands, and is released", "is no longer released for a reversed meter",
		},
		{
			wire.StaleConstraint, h.Now.Sub(h.LastUnblocked) > h.staleAfter && counts(wire.StaleConstraint),
			"has no constraint set from the utility, and is released", "no longer waits for a constraint set",
		},
	} {
		a := wire.Alert{Fleet: h.fleet.ID, Time: h.Now, Kind: c.kind}
		switch i := h.firing(c.kind); {
		case c.holds && i < 0:
			h.Incidents = append(h.Incidents, incident{c.kind, h.Now})
			a.State, a.Since, a.Summary = wire.Firing, h.Now, fmt.Sprintf("Fleet %s %s.", a.Fleet, c.onset)
		case !c.holds && i >= 0:
			a.State, a.Since, a.Summary = wire.Resolved, h.Incidents[i].Since, fmt.Sprintf("Fleet %s %s.", a.Fleet, c.recovery)
			h.Incidents = slices.Delete(h.Incidents, i, i+1)
		default:
			continue
		}
		out = append(out, a)
	}
	return out
}

func (h *Handler) firing(kind wire.AlertKind) int {
	return slices.IndexFunc(h.Incidents, func(i incident) bool { return i.Kind == kind })
}
