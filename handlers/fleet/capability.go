package fleet

import (
	"math"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/internal/law"
	"github.com/gridloop/gridloop/handlers/internal/resource"
	"github.com/gridloop/gridloop/internal/control/broadcast"
)

// capabilityRecovery is the time constant with which a capability rises. It falls at once.
const capabilityRecovery = 5 * time.Minute

// capability is the regulation that the fleet can hold over the next half hour, each way.
type capability struct {
	Held broadcast.Headroom `json:"held"`
	// Allowed is what the utility's last constraint set left of it, and AllowedAt when that was.
	Allowed   broadcast.Headroom `json:"allowed"`
	AllowedAt time.Time          `json:"allowed_at,omitzero"`
	// Time dates Held, by the party's clock.
	Time time.Time `json:"time,omitzero"`
}

// capabilityAbout brings the capability up to date, and returns it. It is zero for a fleet that
// couldn't be commanded if it had a signal and an award.
func (h *Handler) capabilityAbout(baselineKW float64, s law.Situation) broadcast.Headroom {
	commandable := s.Outlook.Known && !h.Paused && h.meterFresh() && h.Watchdog.Fault == ""
	if !commandable || !h.config.Has(config.Capability) {
		return broadcast.Headroom{}
	}
	c := &h.Capability
	now := h.endurance(baselineKW, s)
	if h.coordination.Constrains() {
		if !h.unconstrained() {
			c.Allowed, c.AllowedAt = h.allowedAbout(baselineKW, s), h.Now
		}
		if h.Now.Sub(c.AllowedAt) > h.staleAfter {
			return broadcast.Headroom{}
		}
		now = now.Within(c.Allowed)
	}
	kept := math.Exp(-float64(h.Now.Sub(c.Time).Abs()) / float64(capabilityRecovery))
	c.Held, c.Time = now.Within(c.Held.Times(kept).Plus(now.Times(1-kept))), h.Now
	return c.Held
}

// endurance returns what the devices that answer commands can keep up about a baseline.
func (h *Handler) endurance(baselineKW float64, s law.Situation) broadcast.Headroom {
	o := s.Outlook
	o.BaselineKW = baselineKW
	room := broadcast.Headroom{RaiseKW: max(o.MaxKW-baselineKW, 0), LowerKW: max(baselineKW-o.MinKW, 0)}
	if endurer, ok := h.resource.(resource.Endurer); ok {
		room = room.Within(endurer.Endurance(o))
	}
	o.Switched.PowerKW += s.UnderwayKW
	all, answering := o.Switched.Headroom().Plus(o.Adjustable), h.law.Headroom(s)
	return broadcast.Headroom{
		RaiseKW: room.RaiseKW * shareOf(answering.RaiseKW, all.RaiseKW),
		LowerKW: room.LowerKW * shareOf(answering.LowerKW, all.LowerKW),
	}
}

// shareOf returns part over whole, from 0 to 1. A part of nothing is all of it.
func shareOf(part, whole float64) float64 {
	if part >= whole {
		return 1
	}
	return max(part, 0) / whole
}

// allowedAbout returns how far from a baseline the constraint set in hand lets the fleet go.
func (h *Handler) allowedAbout(baselineKW float64, s law.Situation) broadcast.Headroom {
	bounds, room := h.bounds(), h.law.Headroom(s)
	allowed := broadcast.Headroom{RaiseKW: s.Outlook.RatingKW, LowerKW: s.Outlook.RatingKW}
	if bounds.Max < 1 {
		allowed.RaiseKW = max(s.HeadingKW()+room.Effect(bounds.Max)-baselineKW, 0)
	}
	if bounds.Min > -1 {
		allowed.LowerKW = max(baselineKW-s.HeadingKW()-room.Effect(bounds.Min), 0)
	}
	return allowed
}
