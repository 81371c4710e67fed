package allocation

import (
	"cmp"
	"fmt"
	"time"

	"github.com/gridloop/gridloop/handlers/reserve"
	"github.com/gridloop/gridloop/internal/prose"
	"github.com/gridloop/gridloop/wire"
)

// updateAlerts raises an alert for each condition that has begun with the last offer, and
// resolves those that have ended.
func (h *Handler) updateAlerts(out []wire.Message) []wire.Message {
	// Substations offer nothing while they warm up, and are silent for a while after a restart.
	settled := h.Now.Sub(h.Began) > reserve.WarmUp+2*h.reserve.Period && h.Now.Sub(h.Started) > h.reserve.Period
	o := h.Offer
	short := !o.Paused && o.Allocated != o.Awarded
	if !short {
		h.Short = time.Time{}
	} else if h.Short.IsZero() {
		h.Short = h.Now
	}
	// The devices that answered an event are in their lockout, and nobody need act on that.
	recovering := h.Now.Sub(h.Called) <= h.recovery && h.Now.Sub(h.Short) <= h.recovery
	for _, c := range [...]struct {
		kind     wire.AlertKind
		holds    bool
		expected bool
		onset    string
		recovery string
	}{
		{
			wire.SilentSubstation, len(o.Silent) > 0, false,
			"has no report from " + some(o.Silent) + ", and counts on no reserve there" + h.explainSilence(),
			"has reports from all its substations again",
		},
		{
			wire.ReserveShortfall, short, recovering,
			fmt.Sprintf("can shed %.0f kW of the %.0f kW awarded, and absorb %.0f kW of %.0f kW",
				o.Allocated.ShedKW, o.Awarded.ShedKW, o.Allocated.AbsorbKW, o.Awarded.AbsorbKW),
			"is no longer short of its reserve award",
		},
	} {
		a := wire.Alert{Fleet: h.fleet, Time: h.Now, Kind: c.kind}
		since, firing := h.Firing[c.kind]
		switch {
		case c.holds && !firing && settled && !c.expected:
			h.Firing[c.kind] = h.Now
			a.State, a.Since, a.Summary = wire.Firing, h.Now, fmt.Sprintf("Fleet %s %s.", h.fleet, c.onset)
		case !c.holds && firing:
			delete(h.Firing, c.kind)
			a.State, a.Since, a.Summary = wire.Resolved, since, fmt.Sprintf("Fleet %s %s.", h.fleet, c.recovery)
		default:
			continue
		}
		out = append(out, a)
	}
	return out
}

// explainSilence says how long one of the silent substations has been so, and why. It picks the first that
// has given a reason, or else the first of all.
func (h *Handler) explainSilence() string {
	var worst *substation
	for _, id := range h.Offer.Silent {
		s := &h.Substations[h.index[id]]
		if worst == nil || (worst.Fault == "" && s.Fault != "") {
			worst = s
		}
	}
	if worst == nil || !h.explainsSilence {
		return ""
	}
	cause := "no device states have arrived, or its handler is not running"
	if worst.Fault != "" {
		cause = "its device states are refused: " + worst.Fault
	}
	age := h.Now.Sub(cmp.Or(worst.Heard, h.Began)).Round(time.Second)
	return fmt.Sprintf(". %s has been silent for %v, and the limit is %v: %s", worst.ID, age, h.silentAfter(), cause)
}

// some names the first few substations.
func some(ids []string) string { return prose.List(ids, 5) }
