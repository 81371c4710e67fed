package fleet

import (
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/wire"
)

// constrain keeps a constraint set for the next command, if it covers this fleet.
func (h *Handler) constrain(m wire.Constraint) {
	if h.Constraint = nil; slices.Contains(m.Fleets, h.fleet.ID) {
		h.Constraint = &m
	}
}

// unconstrained reports whether the fleet needs a constraint set and has none that
// is unused and still valid. The set's times are those of the fleet's gateway.
func (h *Handler) unconstrained() bool {
	return h.coordination.Constrains() && (h.Constraint == nil || !h.gatewayClock().Before(h.Constraint.Expires))
}

func (h *Handler) gatewayClock() time.Time {
	if own := &h.Estimates.Meter; own.Fresh(h.Now, h.staleAfter) {
		return own.Clock(h.Now) // MeterSource then follows the substations
	}
	return h.MeterSource.Clock(h.Now)
}

// bounds returns those on this step's command, or nil. The utility hasn't seen the
// commands that are under way, so they use up part of its set.
func (h *Handler) bounds() *wire.Bounds {
	if h.Constraint == nil {
		return nil
	}
	set := h.Constraint.Bounds
	b := set
	for _, s := range h.Underway {
		if s.U > 0 && set.Max < 1 {
			b.Max = max(b.Max-s.U, b.Min)
		}
		if s.U < 0 && set.Min > -1 {
			b.Min = min(b.Min-s.U, b.Max)
		}
	}
	return &b
}

// within returns the command nearest to u that the bounds allow, if there are any. A
// command's effect rises with u, so this is equation 10 of Jang, Ozay and Mathieu.
func within(b *wire.Bounds, u float64) float64 {
	if b == nil {
		return u
	}
	return b.Clamp(u)
}

// block takes a disclosure, as far as the fleet's feedback level goes.
func (h *Handler) block(m wire.Blocking) {
	if h.fleet.Feedback == config.Minimal {
		return
	}
	if h.fleet.Feedback == config.Moderate {
		m.Detail = nil
	}
	if m.Fraction != h.Blocking.Fraction {
		h.Thermostats.override(m)
	}
	h.Blocking = m
}

// address returns the message that takes a command to the devices.
func (h *Handler) address(c wire.Command) wire.Message {
	if h.coordination.Gates() {
		return wire.Request{Command: c}
	}
	return c
}
