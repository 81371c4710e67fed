package portfolio

import (
	"fmt"
	"time"

	"github.com/gridloop/gridloop/handlers/internal/following"
	"github.com/gridloop/gridloop/wire"
)

// slowestMember is how late a healthy member's response may be.
const slowestMember = 20 * time.Second

// incident is the alert that is firing. Its Kind is empty if none is.
type incident struct {
	Kind  wire.AlertKind `json:"kind"`
	Since time.Time      `json:"since"`
}

// judgeFollowing takes in a step. Each member is given only what it can reach, so the members may
// all follow their shares while the portfolio misses its target.
func (h *Handler) judgeFollowing(status wire.Status) {
	if status.State != wire.Tracking || h.shadow {
		h.Following = following.Monitor{}
		return
	}
	s := following.Step{Status: status, Blind: slowestMember}
	for i := range h.Members {
		m := &h.Members[i]
		s.Blind = max(s.Blind, slowestMember+m.Reports.Usual())
		if h.usable(m) {
			s.Up.HeadroomKW += m.Reach.MaxKW - headingKW(m.Reach)
			s.Down.HeadroomKW += headingKW(m.Reach) - m.Reach.MinKW
		}
	}
	h.Following.Judge(s)
}

// review appends an alert for trouble that has ended, and one for trouble that has begun.
func (h *Handler) review(out []wire.Message) []wire.Message {
	if !h.signalFresh() || h.Paused {
		h.Following = following.Monitor{}
	}
	before := h.Incident
	if h.Following.Trouble == before.Kind {
		return out
	}
	h.Incident = incident{h.Following.Trouble, h.Now}
	alert := func(i incident, state wire.AlertState, text string) wire.Alert {
		summary := fmt.Sprintf("Portfolio %s %s.", h.portfolio.ID, text)
		return wire.Alert{Fleet: h.portfolio.ID, Time: h.Now, Kind: i.Kind, State: state, Since: i.Since, Summary: summary}
	}
	if before.Kind != "" {
		out = append(out, alert(before, wire.Resolved, "no longer misses its target in that way"))
	}
	if h.Incident.Kind != "" {
		const cause = "Its fleets together can't deliver the award: see their own states and alerts, and the limits of their feeders"
		out = append(out, alert(h.Incident, wire.Firing, h.Following.Describe(following.Causes{Hunting: cause, NotFollowing: cause, Saturated: cause})))
	}
	return out
}
