package fleet

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/gridloop/gridloop/handlers/internal/following"
	"github.com/gridloop/gridloop/wire"
)

// incident is an alert that is firing.
type incident struct {
	Kind  wire.AlertKind `json:"kind"`
	Since time.Time      `json:"since"`
}

// A condition is something that may be wrong with a fleet. Onset and recovery complete the alert's
// summary, which begins "Fleet <id>".
type condition struct {
	kind     wire.AlertKind
	holds    bool
	onset    func(*Handler) string
	recovery string
}

func says(text string) func(*Handler) string { return func(*Handler) string { return text } }

var (
	meterIsStuck    = says("has a meter that is stuck on one value, and is released")
	meterIsReversed = says("has a meter that moves against its commands, and is released")
	setIsMissing    = says("has no constraint set from the utility, and is released")
)

// review raises an alert for each condition that has begun, and resolves those that
// have ended. It runs on every tick.
func (h *Handler) review(out []wire.Message) []wire.Message {
	// Silence doesn't end a wait for a constraint set, but a pause or the end of an award does.
	state := h.fleetState()
	silentWhileWaiting := state == wire.Stale && h.lacksConstraint() && h.firing(wire.StaleConstraint) >= 0
	waiting := state == wire.NoConstraint || silentWhileWaiting
	if !waiting || h.LastUnblocked.IsZero() {
		h.LastUnblocked = h.Now
	}
	if state != wire.Tracking && state != wire.NoConstraint {
		h.Following, h.Clocks.Unaccepted = following.Monitor{}, time.Time{}
	}

	// After a restart every source is silent until its next message is due, which deserves no alert.
	worthAlert := func(kind wire.AlertKind, staleAfter time.Duration) bool {
		return h.Now.Sub(h.Started) > staleAfter || h.firing(kind) >= 0
	}
	// A source that has only ever sent what was rejected is as good as silent.
	meterRefused := !h.MeterSource.Seen() && h.Belief.MeterRefusal != ""
	signalRefused := !h.SignalSource.Seen() && h.Belief.SignalRefusal != ""
	meterSilent := (h.meterOverdue() || meterRefused) && worthAlert(wire.StaleMeter, h.meterStaleAfter())
	signalOverdue := h.SignalSource.Seen() && !h.signalFresh()
	signalSilent := (signalOverdue || signalRefused) && worthAlert(wire.StaleSignal, h.signalStaleAfter())
	setMissing := h.Now.Sub(h.LastUnblocked) > h.staleAfter && worthAlert(wire.StaleConstraint, h.staleAfter)
	trouble := h.Following.Trouble
	for _, c := range [...]condition{
		{wire.StaleMeter, meterSilent, (*Handler).describeSilentMeter, "has readings again"},
		{wire.StaleSignal, signalSilent, (*Handler).describeSilentSignal, "has the regulation signal again"},
		{wire.StuckMeter, h.Watchdog.Fault == wire.StuckMeter, meterIsStuck, "is no longer released for a stuck meter"},
		{wire.ReversedMeter, h.Watchdog.Fault == wire.ReversedMeter, meterIsReversed, "is no longer released for a reversed meter"},
		{wire.StaleConstraint, setMissing, setIsMissing, "no longer waits for a constraint set"},
		{wire.BadData, h.Belief.BadParts.lasting(h.Now, h.meterStaleAfter()), (*Handler).describeBadParts, "has whole readings again"},
		{wire.WrongClock, h.wrongClock(), (*Handler).describeClock, "no longer has a source whose clock is off"},
		{wire.CommandsDropped, h.commandsDropped(state), (*Handler).describeDropped, "no longer drops its commands"},
		{wire.NotFollowing, trouble == wire.NotFollowing, (*Handler).trouble, "no longer ignores its commands"},
		{wire.Hunting, trouble == wire.Hunting, (*Handler).trouble, "no longer swings about its target"},
		{wire.Saturated, trouble == wire.Saturated, (*Handler).trouble, "is no longer held to one side of its target"},
	} {
		out = h.announce(out, c)
	}
	return out
}

func (h *Handler) describeSilentMeter() string {
	if h.fleet.Estimates() && h.MeterSource.Seen() {
		// The substations' handlers judge their readings, so the reasons are not known here.
		return fmt.Sprintf("has had estimates from too few substations for %v, where the limit is %v, and is released. "+
			"If their readings are being rejected, %s says why",
			h.MeterSource.Age(h.Now).Round(time.Second), h.meterStaleAfter(), wire.Rejected{Party: wire.Aggregator}.Subject())
	}
	return h.MeterSource.DescribeSilence("readings", h.Now, h.meterStaleAfter(), h.Belief.MeterRefusal)
}

func (h *Handler) describeSilentSignal() string {
	if h.member {
		return fmt.Sprintf("has had no share from its portfolio for %v, and is released. The portfolio's own alert says why", h.SignalSource.Age(h.Now).Round(time.Second))
	}
	return h.SignalSource.DescribeSilence("regulation signal", h.Now, h.signalStaleAfter(), h.Belief.SignalRefusal)
}

func (h *Handler) describeBadParts() string {
	b := &h.Belief.BadParts
	return fmt.Sprintf("has had a part of its readings set aside for %v, and goes on without it: %s", h.Now.Sub(b.Since).Round(time.Second), b.Why)
}

// announce appends an alert if the condition has begun or ended.
func (h *Handler) announce(out []wire.Message, c condition) []wire.Message {
	i := h.firing(c.kind)
	if c.holds == (i >= 0) {
		return out
	}
	a := wire.Alert{Fleet: h.fleet.ID, Time: h.Now, Kind: c.kind}
	if c.holds {
		a.State, a.Since, a.Summary = wire.Firing, h.Now, strings.Replace(fmt.Sprintf("Fleet %s %s.", a.Fleet, c.onset(h)), "?.", "?", 1)
		h.Incidents = append(h.Incidents, incident{c.kind, h.Now})
	} else {
		a.State, a.Since, a.Summary = wire.Resolved, h.Incidents[i].Since, fmt.Sprintf("Fleet %s %s.", a.Fleet, c.recovery)
		h.Incidents = slices.Delete(h.Incidents, i, i+1)
	}
	return append(out, a)
}

// firing returns the index of the open incident of that kind, or -1.
func (h *Handler) firing(kind wire.AlertKind) int {
	return slices.IndexFunc(h.Incidents, func(i incident) bool { return i.Kind == kind })
}
