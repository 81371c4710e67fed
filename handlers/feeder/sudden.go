package feeder

import (
	"math"

	"github.com/gridloop/gridloop/handlers/feeder/meters"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/safety"
)

// spikeSpacing is the fewest readings between two spikes for the second to be taken for a fault too.
// Spikes that come more often are how the load behaves, and are learned.
const spikeSpacing = 30

// A suddenChange holds back a jump of the uncontrolled load until the next reading confirms it. Every value
// in a batch may be plausible, and their sum still be wrong. Meanwhile the jump may narrow a constraint
// set, but it can't force a fleet to move, and the forecast doesn't learn from it.
type suddenChange struct {
	// Held is the newest load if that came suddenly, and else empty.
	Held grid.Load `json:"held,omitzero"`
	// Correction is the allowance for the model's error at the last load that was not held.
	meters.Correction
	// Alone is whether no earlier reading confirms that load, as for the very first.
	Alone bool `json:"alone,omitempty"`
	// SpikesFrom is the learner's count of readings at which a spike is next taken for a fault. One before
	// that is learned.
	SpikesFrom int `json:"spikes_from,omitempty"`
}

func (c *suddenChange) holding() bool { return len(c.Held.PKW) > 0 }

// judgeLoad learns an uncontrolled load, or holds it back if it is sudden. Discontinuous is whether it
// can't be compared with the one before.
func (h *Handler) judgeLoad(load grid.Load, discontinuous bool) {
	u := &h.Demand
	c := &u.Change
	if c.holding() && !discontinuous {
		u.settle(load)
	}
	c.Held = grid.Load{}
	first := u.Learner.Readings == 0
	confirmed := h.picture.State.Lead != 0 // the picture has held these values back already
	jumped := !first && !confirmed && u.Learner.Sudden(load)
	sudden := first || jumped
	switch {
	case discontinuous || first:
		u.Learner.Resume(load)
		c.Alone = sudden && !c.Alone // never twice in a row, or repeated gaps would keep a set from ever forcing a move
	case sudden:
		c.Held = load
		return
	default:
		u.Learner.Observe(load)
		c.Alone = false
	}
	u.Newest, c.Correction = load, h.picture.Correction(h.Now)
}

// settle learns or forgets the held load, by the one that follows it.
func (u *uncontrolled) settle(next grid.Load) {
	c := &u.Change
	// back is whether the load has returned, and stays whether it has clearly kept its new level.
	back := !u.Learner.Sudden(next) && distance(next, u.Newest) < distance(next, c.Held)/2
	stays := distance(next, c.Held) < distance(next, u.Newest)/2
	switch {
	case back && u.Learner.Readings >= c.SpikesFrom:
		c.SpikesFrom = u.Learner.Readings + spikeSpacing
		return
	case stays && c.Alone:
		u.Learner.Resume(c.Held) // the reading before it was the odd one
	default:
		u.Learner.Observe(c.Held)
	}
	u.Newest, c.Alone = c.Held, false
}

// distance sums the differences between two loads, in kW and kvar.
func distance(a, b grid.Load) (total float64) {
	for bus := range a.PKW {
		total += math.Abs(a.PKW[bus]-b.PKW[bus]) + math.Abs(a.QKVAr[bus]-b.QKVAr[bus])
	}
	return total
}

// confirmedSets takes the sets from the newest reading, and keeps them from forcing a move that no earlier
// reading confirms.
func (h *Handler) confirmedSets(newest safety.Sets) safety.Sets {
	c := &h.Demand.Change
	meanIsGiven := h.feeder.Load != nil && h.feeder.Load.Mean != nil
	switch {
	case c.holding():
		return combine(newest, h.setsFor(h.settledOutlook), forbidEitherForceBoth)
	case c.Alone && !meanIsGiven:
		return combine(newest, safety.Sets{{Min: -1, Max: 1, Safe: true}}, forbidEitherForceBoth)
	}
	return newest
}

// forbidEitherForceBoth returns the set that forbids the moves that either set forbids, and forces only what both force.
func forbidEitherForceBoth(a, b safety.Set) safety.Set {
	upper := func(x, y float64) float64 { return max(min(x, y), min(max(x, y), 0)) }
	lower := func(x, y float64) float64 { return min(max(x, y), max(min(x, y), 0)) }
	return safety.Set{Min: lower(a.Min, b.Min), Max: upper(a.Max, b.Max), Safe: a.Safe || b.Safe}
}
