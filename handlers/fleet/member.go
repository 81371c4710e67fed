package fleet

import (
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/internal/law"
	"github.com/gridloop/gridloop/internal/control/broadcast"
	"github.com/gridloop/gridloop/internal/timeline"
	"github.com/gridloop/gridloop/wire"
)

// membership is the state of a fleet in a portfolio. After each reading such a fleet reports its
// headroom in a wire.Reach, and it is given a target in place of the signal.
type membership struct {
	// Owed is whether the newest reading has yet to be reported, and Wait is for its constraint set.
	Owed bool          `json:"owed"`
	Wait timeline.Wait `json:"wait,omitzero"`
	// TargetKW and Idle are from the newest share.
	TargetKW float64 `json:"target_kw"`
	Idle     bool    `json:"idle"`
	// Aimed is whether the devices have been commanded to TargetKW since the last report.
	Aimed bool `json:"aimed,omitempty"`
}

// takeShare answers a share at once. The portfolio has done the waiting.
func (h *Handler) takeShare(m wire.Share) ([]wire.Message, error) {
	if err := h.takeSignal(m.Time, m.Signal); err != nil {
		return nil, err
	}
	h.Member.TargetKW, h.Member.Idle = m.TargetKW, m.Idle
	before := h.Seq
	out := h.answer()
	h.Pace.End()
	h.Member.Aimed = h.Seq != before && !h.shadow
	return out, nil
}

// headroomChanged notes that a fleet in a portfolio has new headroom to report, as of the given time.
func (h *Handler) headroomChanged(at time.Time) {
	if h.member {
		h.Member.Owed = true
		h.Member.Wait.Begin(at, h.Now)
	}
}

// reportHeadroom reports a new reading to the portfolio, once its constraint set has come too or is
// overdue. It returns nil if there is nothing to report yet.
func (h *Handler) reportHeadroom(overdue bool) []wire.Message {
	if !h.Member.Owed {
		return nil
	}
	waitingForConstraint := h.lacksConstraint()
	if waitingForConstraint && !overdue {
		return nil
	}
	h.Member.Owed = false
	h.Member.Wait.End()

	s := h.situation()
	r := wire.Reach{Fleet: h.fleet.ID, Time: h.MeterSource.Last, PowerKW: h.PowerKW, BaselineKW: h.PowerKW, MinKW: h.PowerKW, MaxKW: h.PowerKW}
	if set := h.Constraint; set != nil && h.slowMeter() && set.Time.After(r.Time) {
		r.Time = set.Time
	}
	if h.Member.Aimed {
		r.TargetKW, h.Member.Aimed = new(h.Member.TargetKW), false
	}
	if s.Outlook.Known {
		r.BaselineKW, r.CapacityKW = h.offerAt(r.Time, s.Outlook)
	}
	held := h.capabilityAbout(r.BaselineKW, s)
	r.HoldsRaiseKW, r.HoldsLowerKW = held.RaiseKW, held.LowerKW
	r.Ready = s.Outlook.Known && !h.Paused && h.Watchdog.Fault == "" && !waitingForConstraint
	if r.Ready {
		bounds, room := wire.Bounds{Min: -1, Max: 1}, h.commandHeadroom(s)
		if b := h.bounds(); b != nil {
			bounds, r.Once = *b, true
		}
		if !h.chargersStalled(s) {
			r.UnderwayKW = s.UnderwayKW
		}
		r.MinKW, r.MaxKW = s.HeadingKW()+room.Effect(bounds.Min), s.HeadingKW()+room.Effect(bounds.Max)
	}
	return []wire.Message{r}
}

// chargersStalled reports whether a car park's power has stood still for longer than vehicles take to
// follow a limit. Its chargers are then out of writes or pauses, or at their least current, and the
// portfolio must not count on the commands that the law still expects to act. Other devices need no
// such rule, since the watchdog releases them if they stand still.
func (h *Handler) chargersStalled(s law.Situation) bool {
	const stalledSteps = 6
	return s.Outlook.Park != nil && h.Watchdog.Standstill.Lasted >= stalledSteps*h.step && h.config.Has(config.Standstills)
}

// commandHeadroom returns how far the law's next command could move the fleet.
func (h *Handler) commandHeadroom(s law.Situation) broadcast.Headroom {
	if reacher, ok := h.law.(law.Reacher); ok {
		return reacher.Reach(s)
	}
	return h.law.Headroom(s)
}
