package fleet

import (
	"github.com/gridloop/gridloop/internal/control/broadcast"
	"github.com/gridloop/gridloop/wire"
)

// membership is the state of a fleet in a portfolio. Such a fleet reports its reach after each
// reading, and is given a target in place of the signal.
type membership struct {
	// Owed is whether the newest reading has yet to be reported.
	Owed     bool    `json:"owed"`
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
	h.Pace.Open, h.Member.Aimed = false, h.Seq != before && !h.shadow
	return out, nil
}

// reach reports a new reading, once its constraint set has come too or is overdue.
func (h *Handler) reach(overdue bool) []wire.Message {
	if !h.Member.Owed || h.unconstrained() && !overdue {
		return nil
	}
	h.Member.Owed = false
	r := wire.Reach{Fleet: h.fleet.ID, Time: h.MeterSource.Last, PowerKW: h.PowerKW, BaselineKW: h.PowerKW}
	if h.Member.Aimed {
		r.TargetKW, h.Member.Aimed = new(h.Member.TargetKW), false
	}
	_, learned := h.kind.profile()
	if learned {
		r.BaselineKW = h.kind.baselineKW()
		r.CapacityKW = h.kind.capacityKW(r.BaselineKW)
	}
	r.MinKW, r.MaxKW = h.PowerKW, h.PowerKW
	if r.Ready = learned && !h.Paused && h.Watchdog.Fault == "" && !h.unconstrained(); r.Ready {
		bounds, room := wire.Bounds{Min: -1, Max: 1}, h.reachable()
		if b := h.bounds(); b != nil {
			bounds, r.Once = *b, true
		}
		r.UnderwayKW = h.underwayKW()
		fromKW := h.PowerKW + r.UnderwayKW
		r.MinKW, r.MaxKW = fromKW+room.Effect(bounds.Min), fromKW+room.Effect(bounds.Max)
	}
	return []wire.Message{r}
}

func (h *Handler) reachable() broadcast.Headroom {
	if h.fleet.Estimates() {
		list, _ := h.priorityList()
		return list.Headroom()
	}
	return h.headroom()
}
