package fleet

import (
	"fmt"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/internal/law"
	"github.com/gridloop/gridloop/handlers/internal/resource"
	"github.com/gridloop/gridloop/internal/timeline"
	"github.com/gridloop/gridloop/wire"
)

// utility is what the fleet has heard from the utility.
type utility struct {
	// Constraint is the set for the next command. It is nil once it has been used.
	Constraint *wire.Constraint `json:"constraint,omitempty"`
	// LastUnblocked is the last time that a step was not held up by a missing constraint set.
	LastUnblocked time.Time `json:"constrained"`

	// Blocking is the last disclosure of which devices the gate blocks.
	Blocking       wire.Blocking   `json:"blocking"`
	BlockingSource timeline.Source `json:"blocking_source"`
	// GateBlocks is whether the gate kept the last command from any device.
	GateBlocks bool `json:"gate_blocks,omitempty"`
}

// checkConstraint refuses a set for this fleet that had expired when it came.
func (h *Handler) checkConstraint(m wire.Constraint) error {
	canTell := h.config.Has(config.CountedDrops) && h.meterFresh() && slices.Contains(m.Fleets, h.fleet.ID)
	if late := h.gatewayClock().Sub(m.Expires); canTell && late >= 0 {
		return fmt.Errorf("expired: the set came %v after its end, by the clock of fleet %s's meter", late.Round(time.Millisecond), h.fleet.ID)
	}
	return nil
}

// constrain keeps a constraint set for the next command, if it covers this fleet.
func (h *Handler) constrain(m wire.Constraint) {
	h.Constraint = nil
	if slices.Contains(m.Fleets, h.fleet.ID) {
		m.Bounds, m.Ranges = m.For(h.fleet.ID), nil
		h.Constraint = &m
		if h.slowMeter() && h.meterFresh() {
			h.headroomChanged(m.Time) // reported headroom holds for one set only, so it can't wait for the next reading
		}
	}
}

// lacksConstraint reports whether the fleet needs a constraint set and has none that
// is unused and still valid. The set's times are those of the fleet's gateway.
func (h *Handler) lacksConstraint() bool {
	return h.coordination.Constrains() && (h.Constraint == nil || !h.gatewayClock().Before(h.Constraint.Expires))
}

func (h *Handler) gatewayClock() time.Time {
	if estimator, ok := h.resource.(resource.Estimator); ok {
		if gateway := &estimator.Meter().Source; gateway.Fresh(h.Now, h.staleAfter) {
			return gateway.Clock(h.Now) // MeterSource then follows the estimates
		}
	}
	return h.MeterSource.Clock(h.Now)
}

// bounds returns the utility's bounds on this step's command, or nil. The utility hasn't seen the
// commands that are under way, so they use up part of its set.
func (h *Handler) bounds() *wire.Bounds {
	if h.Constraint == nil {
		return nil
	}
	set := h.Constraint.Bounds
	b := set
	use := func(u float64) {
		if u > 0 && set.Max < 1 {
			b.Max = max(b.Max-u, b.Min)
		}
		if u < 0 && set.Min > -1 {
			b.Min = min(b.Min-u, b.Max)
		}
	}
	if predictor, ok := h.law.(law.Predictor); ok {
		p := predictor.Prediction()
		use(p.Raise.UnderwayU)
		use(-p.Lower.UnderwayU)
		return &b
	}
	for _, s := range h.Underway {
		use(s.U)
	}
	return &b
}

// useConstraint returns the bounds on this step's command. A set is good for one command only.
func (h *Handler) useConstraint() *wire.Bounds {
	b := h.bounds()
	h.Constraint, h.LastUnblocked = nil, h.Now
	return b
}

// takeBlocking takes a disclosure, as far as the fleet's feedback level goes.
func (h *Handler) takeBlocking(m wire.Blocking) error {
	if err := h.BlockingSource.Admit(m.Time, h.Now, h.staleAfter); err != nil {
		return err
	}
	if h.fleet.Feedback == config.Minimal {
		return nil
	}
	if h.fleet.Feedback == config.Moderate {
		m.Detail = nil
	}
	if listener, ok := h.law.(law.Listener); ok && m.Fraction != h.Blocking.Fraction {
		listener.Disclose(m)
	}
	h.Blocking = m
	return nil
}

// address returns the message that takes a command to the devices.
func (h *Handler) address(c wire.Command) wire.Message {
	if h.coordination.Gates() {
		return wire.Request{Command: c}
	}
	return c
}
