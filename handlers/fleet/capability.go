package fleet

import (
	"math"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/internal/law"
	"github.com/gridloop/gridloop/handlers/internal/resource"
	"github.com/gridloop/gridloop/internal/control/broadcast"
)

const (
	// capabilityMemory is the time constant with which the share of the devices that answer is averaged,
	// and with which the room that the utility leaves is trusted again after it has narrowed.
	capabilityMemory = 3 * time.Minute
	// A capability under leastCapability of the baseline would be lost in that baseline's error.
	leastCapability = 0.05
	// assumedShare of the devices is assumed to answer again once they have been left alone. A fleet that
	// was exhausted would otherwise offer nothing, and so never show that it has recovered. No more is
	// assumed of thermostats or vehicles that have never been tried.
	assumedShare = 0.5
)

// capability is what is remembered to tell the regulation that the fleet can hold for half an hour.
type capability struct {
	// All is the recent mean of the devices' headroom, and Answering that of the part that the law finds.
	All       broadcast.Headroom `json:"all"`
	Answering broadcast.Headroom `json:"answering"`
	// Allowed is how far from the baseline the utility lets the fleet go, as of the set used at AllowedAt.
	Allowed   broadcast.Headroom `json:"allowed"`
	AllowedAt time.Time          `json:"allowed_at,omitzero"`
	// Time dates the means. Both times are by the party's clock.
	Time time.Time `json:"time,omitzero"`
}

// capabilityAbout returns the regulation that the fleet can hold each way from a baseline. It is zero
// for a fleet that couldn't be commanded even if it had a signal and an award.
func (h *Handler) capabilityAbout(baselineKW float64, s law.Situation) broadcast.Headroom {
	commandable := s.Outlook.Known && !h.Paused && h.meterFresh() && h.Watchdog.Fault == ""
	if !commandable || !h.config.Has(config.Capability) {
		return broadcast.Headroom{}
	}
	o := s.Outlook
	o.BaselineKW = baselineKW
	held := broadcast.Headroom{RaiseKW: max(o.MaxKW-baselineKW, 0), LowerKW: max(baselineKW-o.MinKW, 0)}
	if endurer, ok := h.resource.(resource.Endurer); ok {
		held = held.Within(endurer.Endurance(o))
	}
	raising, lowering := h.answeringShares(s)
	held.RaiseKW, held.LowerKW = raising*held.RaiseKW, lowering*held.LowerKW
	if h.coordination.Constrains() {
		held = held.Within(h.lastingRoom(baselineKW, s, held))
	}
	if held.RaiseKW < leastCapability*baselineKW {
		held.RaiseKW = 0
	}
	if held.LowerKW < leastCapability*baselineKW {
		held.LowerKW = 0
	}
	return held
}

// fade returns a recent mean that was last brought up to date at since, with a new value.
func (h *Handler) fade(mean, value broadcast.Headroom, since time.Time) broadcast.Headroom {
	kept := math.Exp(-float64(h.Now.Sub(since).Abs()) / float64(capabilityMemory))
	return mean.Times(kept).Plus(value.Times(1 - kept))
}

// answeringShares returns the share of the headroom that commands reach, each way. The law's finding
// is too noisy from step to step, so it is averaged. What the utility says it blocks counts at once.
func (h *Handler) answeringShares(s law.Situation) (raising, lowering float64) {
	c, heading := &h.Capability, s.Outlook.Switched
	heading.PowerKW += s.UnderwayKW
	all, answering := heading.Headroom().Plus(s.Outlook.Adjustable), h.law.Headroom(s)
	leftAlone := h.Now.Sub(h.Allowance.Time) > capabilityMemory
	untried := h.Allowance.Time.IsZero() && !s.Outlook.StorageOnly
	switch {
	case untried:
		answering = all.Times(assumedShare)
	case leftAlone:
		answering.RaiseKW = max(answering.RaiseKW, assumedShare*all.RaiseKW)
		answering.LowerKW = max(answering.LowerKW, assumedShare*all.LowerKW)
	}
	c.All, c.Answering, c.Time = h.fade(c.All, all, c.Time), h.fade(c.Answering, answering, c.Time), h.Now
	raising, lowering = shareOf(c.Answering.RaiseKW, c.All.RaiseKW), shareOf(c.Answering.LowerKW, c.All.LowerKW)
	if s.Blocking.Direction >= 0 {
		raising = min(raising, 1-s.Blocking.Fraction)
	}
	if s.Blocking.Direction <= 0 {
		lowering = min(lowering, 1-s.Blocking.Fraction)
	}
	return raising, lowering
}

// lastingRoom returns as much of most as the utility can be expected to go on allowing. That falls
// with the first narrower set, and rises slowly. It is zero once the sets have stopped.
func (h *Handler) lastingRoom(baselineKW float64, s law.Situation, most broadcast.Headroom) broadcast.Headroom {
	c := &h.Capability
	if !h.lacksConstraint() {
		allowed := h.allowedAbout(baselineKW, s).Within(most)
		c.Allowed, c.AllowedAt = allowed.Within(h.fade(c.Allowed, allowed, c.AllowedAt)), h.Now
	}
	if h.Now.Sub(c.AllowedAt) > h.staleAfter {
		return broadcast.Headroom{}
	}
	return c.Allowed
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
