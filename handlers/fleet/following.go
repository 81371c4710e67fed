package fleet

import (
	"fmt"
	"time"

	"github.com/gridloop/gridloop/handlers/internal/following"
	"github.com/gridloop/gridloop/handlers/internal/law"
	"github.com/gridloop/gridloop/wire"
)

// judgeFollowing adds a step, whose command has been chosen, to the record of how well the fleet
// follows its target.
func (h *Handler) judgeFollowing(status wire.Status, s law.Situation) {
	o, blind := s.Outlook, h.blindTime()
	all, bounds := o.Switched.Headroom().Plus(o.Adjustable), status.Bounds
	gated := h.Blocking.Fraction > 0.5 || h.GateBlocks
	atUpperBound := bounds != nil && bounds.Max < 1 && status.U >= bounds.Max
	atLowerBound := bounds != nil && bounds.Min > -1 && status.U <= bounds.Min
	h.Following.Judge(following.Step{
		Status: status, Blind: blind, ChanceKW: 3*h.fleet.Controller.MeterNoiseKW + o.Switched.RatedKW + o.ChanceKW(blind),
		Up:     following.Limit{HeadroomKW: all.RaiseKW, Bounded: gated || atUpperBound},
		Down:   following.Limit{HeadroomKW: all.LowerKW, Bounded: gated || atLowerBound},
		Unread: h.Watchdog.Standstill.Lasted > 0 && isRestless(o.Switched, o.Switched.PowerKW),
	})
}

// blindTime returns how long it takes for a command's effect to be read.
func (h *Handler) blindTime() time.Duration {
	delay := h.step
	if predictor, ok := h.law.(law.Predictor); ok {
		delay = max(delay, min(predictor.Prediction().Delay, 15*h.step))
	}
	return delay + h.Link.Readings.Usual()
}

// trouble describes the fleet's trouble with its likely cause, to follow "Fleet x".
func (h *Handler) trouble() string {
	likely := following.Causes{
		Hunting: "Its response is probably later than its law allows for: try controller.method: adaptive, or a lower controller.gain",
		NotFollowing: fmt.Sprintf("Its devices probably don't get the commands, or get them after the %v for which they are valid; or its meter is in MW",
			h.commandTTL().Round(100*time.Millisecond)),
		Saturated: "Its devices are probably at their limits of comfort or charge, as when the baseline is wrong or the offer too large; or the commands don't reach them",
	}
	if _, learnsDelay := h.law.(law.Predictor); learnsDelay {
		likely.Hunting = "The link's delay has probably changed, and the law is learning it anew"
	}
	if h.slowMeter() {
		likely.NotFollowing = fmt.Sprintf("It is read only every %v, which may be too seldom; or its devices don't get the commands", h.Link.Readings.Usual().Round(time.Second))
	}
	return h.Following.Describe(likely)
}
