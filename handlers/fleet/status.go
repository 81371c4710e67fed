package fleet

import (
	"time"

	"github.com/gridloop/gridloop/wire"
)

func (h *Handler) fleetState() wire.FleetState {
	_, learned := h.kind.profile()
	switch {
	case h.Paused:
		return wire.Paused
	case !h.MeterSource.Seen():
		return wire.Waiting
	case !h.MeterSource.Fresh(h.Now, h.staleAfter):
		return wire.Stale
	case h.Watchdog.Fault != "":
		return wire.MeterFault
	case !learned:
		return wire.WarmingUp
	case !h.SignalSource.Seen():
		return wire.Waiting
	case !h.SignalSource.Fresh(h.Now, h.staleAfter):
		return wire.Stale
	case h.unawarded():
		return wire.NoAward
	case h.unconstrained():
		return wire.NoConstraint
	}
	return wire.Tracking
}

// idle reports whether the fleet has no steps to report on.
func (h *Handler) idle() bool {
	state := h.fleetState()
	return state != wire.Tracking && state != wire.NoConstraint
}

func (h *Handler) status(at time.Time) wire.Status {
	h.Pace.Reported = h.Now
	s := wire.Status{Fleet: h.fleet.ID, Time: at, State: h.fleetState(), Shadow: h.shadow, PowerKW: h.PowerKW}
	s.BaselineKW = h.PowerKW // until one is learned
	if _, ok := h.kind.profile(); ok {
		kw := h.kind.baselineKW()
		s.BaselineKW, s.CapacityKW = kw, h.capacityKW(at, kw)
	}
	if h.SignalSource.Fresh(h.Now, h.staleAfter) {
		s.Signal, s.HasSignal = h.Signal, true
	}
	if s.TargetKW = s.BaselineKW - s.CapacityKW*s.Signal; h.member && s.HasSignal {
		s.TargetKW = h.Member.TargetKW
	}
	h.kind.describe(&s)
	return s
}
