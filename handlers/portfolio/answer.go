package portfolio

import (
	"cmp"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/control/split"
	"github.com/gridloop/gridloop/wire"
)

// answer closes the open sample.
func (h *Handler) answer() []wire.Message {
	out := h.share(h.Source.Last)
	h.Close(h.Source.Last)
	h.Hold.Note(h.Now, false)
	return out
}

// share returns a share for each member and the portfolio's status, for the step dated at.
func (h *Handler) share(at time.Time) []wire.Message {
	status := h.status(at)
	h.judgeFollowing(status)
	targets := h.byHeadroom(status)
	if h.portfolio.Split == config.FixedShares {
		targets = h.fixedShares(status)
	}
	idle := status.State == wire.Paused || status.State == wire.NoAward
	out := make([]wire.Message, 0, len(h.Members)+1)
	for i := range h.Members {
		m := &h.Members[i]
		// A silent member's reading may be just behind this sample. It must not then track a
		// target that was only a guess at its power: 0 kW, if it was never heard.
		out = append(out, wire.Share{Fleet: m.ID, Time: status.Time, Signal: h.Signal, TargetKW: targets[i], Idle: idle || h.silent(m)})
		if !h.usable(m) || idle {
			m.MissKW = 0
		}
		m.Overdue, m.New = m.Overdue || m.awaited(status.Time, h.step), false
	}
	return append(out, status)
}

func (h *Handler) byHeadroom(s wire.Status) []float64 {
	parts, totalKW := make([]split.Part, len(h.Members)), s.TargetKW
	for i := range h.Members {
		m := &h.Members[i]
		parts[i] = h.part(m)
		if h.usable(m) {
			totalKW += m.MissKW
		}
	}
	return split.ByHeadroom(totalKW, parts)
}

func (h *Handler) fixedShares(s wire.Status) []float64 {
	targets, ownKW := make([]float64, len(h.Members)), h.ownCapacityKW()
	for i, m := range h.Members {
		targets[i] = m.Reach.BaselineKW
		if ownKW > 0 {
			targets[i] -= s.Signal * s.CapacityKW * m.Reach.CapacityKW / ownKW
		}
	}
	return targets
}

func (h *Handler) ownCapacityKW() (kw float64) {
	for _, m := range h.Members {
		kw += m.Reach.CapacityKW
	}
	return kw
}

// status sums the members. The portfolio tracks while any of them can be commanded.
func (h *Handler) status(at time.Time) wire.Status {
	h.Reported = h.Now
	s := wire.Status{Fleet: h.portfolio.ID, Time: at, Shadow: h.shadow}
	heard, ready := false, false
	for i := range h.Members {
		m := &h.Members[i]
		m.adoptDeclaration(at)
		s.BaselineKW, s.PowerKW = s.BaselineKW+m.Reach.BaselineKW, s.PowerKW+h.powerKW(m)
		heard = heard || !m.Heard.IsZero()
		ready = ready || m.Reach.Ready && !h.silent(m)
	}
	awarded, ok := h.Awards.At(at)
	s.CapacityKW = awarded
	if !ok && !h.awardsOnly {
		s.CapacityKW = cmp.Or(h.portfolio.CapacityKW, h.ownCapacityKW())
	}
	if h.signalFresh() {
		s.Signal, s.HasSignal = h.Signal, true
	}
	s.TargetKW = s.BaselineKW - s.CapacityKW*s.Signal

	switch {
	case h.Paused:
		s.State = wire.Paused
	case !heard || !h.Source.Seen():
		s.State = wire.Waiting
	case !s.HasSignal:
		s.State = wire.Stale
	case s.CapacityKW == 0 && (ok || h.awardsOnly):
		s.State = wire.NoAward
	case !ready:
		s.State = wire.NoFleet
	default:
		s.State = wire.Tracking
	}
	if s.State != wire.Paused && s.State != wire.Stale {
		s.CapabilityKW = h.capabilityKW()
	}
	return s
}

// capabilityKW returns what the members can hold together. That may be more than the sum of their
// own capabilities, since one can give in the direction in which another can't.
func (h *Handler) capabilityKW() float64 {
	var raiseKW, lowerKW float64
	for i := range h.Members {
		if m := &h.Members[i]; !h.silent(m) {
			raiseKW, lowerKW = raiseKW+m.Reach.HoldsRaiseKW, lowerKW+m.Reach.HoldsLowerKW
		}
	}
	return min(raiseKW, lowerKW)
}
