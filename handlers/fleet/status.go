package fleet

import (
	"time"

	"github.com/gridloop/gridloop/handlers/internal/law"
	"github.com/gridloop/gridloop/handlers/internal/resource"
	"github.com/gridloop/gridloop/wire"
)

func (h *Handler) fleetState() wire.FleetState { return h.stateWith(h.outlook()) }

// stateWith returns the fleet's state, given its outlook.
func (h *Handler) stateWith(o resource.Outlook) wire.FleetState {
	switch {
	case h.Paused:
		return wire.Paused
	case !h.MeterSource.Seen():
		return wire.Waiting
	case !h.meterFresh():
		return wire.Stale
	case h.Watchdog.Fault != "":
		return wire.MeterFault
	case !o.Known:
		return wire.WarmingUp
	case !h.SignalSource.Seen() || h.signalUnconfirmed():
		return wire.Waiting
	case !h.signalFresh():
		return wire.Stale
	case h.unawarded(o):
		return wire.NoAward
	case h.lacksConstraint():
		return wire.NoConstraint
	}
	return wire.Tracking
}

// idle reports whether the fleet has no steps to report on.
func (h *Handler) idle() bool {
	state := h.fleetState()
	return state != wire.Tracking && state != wire.NoConstraint
}

// status returns the fleet's status for the step dated at, without that step's command.
func (h *Handler) status(at time.Time) wire.Status {
	h.Pace.Reported = h.Now
	situation := h.situation()
	o := situation.Outlook
	s := wire.Status{Fleet: h.fleet.ID, Time: at, State: h.stateWith(o), Shadow: h.shadow, PowerKW: h.PowerKW}
	s.BaselineKW = h.PowerKW // until one is learned
	if o.Known {
		s.BaselineKW, s.CapacityKW = h.offerAt(at, o)
		if kw, ok := h.awarded(at); ok {
			s.CapacityKW = kw
		}
	}
	if s.State != wire.Stale {
		held := h.capabilityAbout(s.BaselineKW, situation)
		s.CapabilityKW = min(held.RaiseKW, held.LowerKW)
	}
	if h.signalFresh() {
		s.Signal, s.HasSignal = h.Signal, true
	}
	s.TargetKW = s.BaselineKW - s.CapacityKW*s.Signal
	if h.member && s.HasSignal {
		s.TargetKW = h.Member.TargetKW
	}
	if o.Park != nil {
		s.Vehicles = new(o.Park.Vehicles())
	}
	if describer, ok := h.law.(law.Describer); ok && o.Known {
		describer.Describe(&s)
	}
	return s
}
