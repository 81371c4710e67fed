package portfolio

import (
	"fmt"
	"time"

	"github.com/gridloop/gridloop/handlers/internal/following"
	"github.com/gridloop/gridloop/wire"
)

// slowestMember is how late a healthy member's response may be.
const slowestMember = 20 * time.Second

// incident is an alert that is firing.
type incident struct {
	Kind  wire.AlertKind `json:"kind"`
	Since time.Time      `json:"since"`
}

// Notice implements handlers.Noticer.
func (h *Handler) Notice(subject string, why error) {
	if subject == (wire.Signal{}).Subject() {
		h.Refusal = why.Error()
	}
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

// review appends an alert for each trouble that has begun or ended. It runs on every tick.
func (h *Handler) review(out []wire.Message) []wire.Message {
	fresh, limit := h.signalFresh(), h.staleAfterFor(&h.Samples)
	if !fresh || h.Paused {
		h.Following = following.Monitor{}
	}
	// After a restart the signal is silent until its next sample, which deserves no alert.
	worthAlert := h.Now.Sub(h.Started) > limit || h.Silence.Kind != ""
	everSent := h.Source.Seen() || h.Refusal != ""
	var silence, clock wire.AlertKind
	if !fresh && worthAlert && everSent {
		silence = wire.StaleSignal
	}
	if fresh && h.Skew.Wrong(h.Now, h.staleAfter) {
		clock = wire.WrongClock
	}
	out = h.announce(out, &h.Silence, silence, "has the regulation signal again", func() string {
		return h.Source.DescribeSilence("regulation signal", h.Now, limit, h.Refusal)
	})
	out = h.announce(out, &h.Clock, clock, "no longer has a signal whose clock is off", func() string { return h.Skew.Describe("signal samples") })
	return h.announce(out, &h.Miss, h.Following.Trouble, "no longer misses its target in that way", func() string {
		const cause = "Its fleets together can't deliver the award: see their own states and alerts, and the limits of their feeders"
		return h.Following.Describe(following.Causes{Hunting: cause, NotFollowing: cause, Saturated: cause})
	})
}

// announce replaces an incident by one of another kind, with the alerts for both. An empty kind is none.
func (h *Handler) announce(out []wire.Message, i *incident, kind wire.AlertKind, recovery string, onset func() string) []wire.Message {
	if kind == i.Kind {
		return out
	}
	alert := func(state wire.AlertState, text string) wire.Alert {
		summary := fmt.Sprintf("Portfolio %s %s.", h.portfolio.ID, text)
		return wire.Alert{Fleet: h.portfolio.ID, Time: h.Now, Kind: i.Kind, State: state, Since: i.Since, Summary: summary}
	}
	if i.Kind != "" {
		out = append(out, alert(wire.Resolved, recovery))
	}
	*i = incident{}
	if kind != "" {
		*i = incident{kind, h.Now}
		out = append(out, alert(wire.Firing, onset()))
	}
	return out
}
