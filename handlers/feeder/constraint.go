package feeder

import (
	"strconv"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/grid/safety"
	"github.com/gridloop/gridloop/internal/random"
	"github.com/gridloop/gridloop/wire"
)

// constrain returns the last round's constraint set. Without fresh meters there is none, and the
// aggregator stops commanding.
func (h *Handler) constrain() []wire.Message {
	r := &h.Round
	if !h.feeder.Coordination.Constrains() || !h.canPredict() {
		return nil
	}
	newest := h.setFor(h.newestOutlook)
	set := h.borneOut(newest)
	// The signal comes at any point of a step, so a set outlives its own a little.
	out := []wire.Message{wire.Constraint{
		Feeder: h.feeder.ID, Time: r.Time, Expires: r.Time.Add(h.step * 3 / 2),
		Bounds: wire.Bounds{Min: set.Min, Max: set.Max, Safe: set.Safe}, Fleets: r.Fleets,
	}}
	return h.announce(out, h.monitor.Constraint(newest.Safe, r.Time))
}

// setFor returns the set of an outlook.
func (h *Handler) setFor(outlook func(forecaster) safety.Outlook) safety.Set {
	learner := h.Demand.Learner
	set := h.assess(outlook(learner.Next))
	forcesMove := set.Max < 0 || set.Min > 0 || !set.Safe
	guessing := h.feeder.Load == nil && learner.Guessing()
	if h.doubts && forcesMove && guessing {
		return forcedByEvidence(set, h.assess(outlook(learner.Evidence)))
	}
	return set
}

func (h *Handler) assess(o safety.Outlook) safety.Set {
	rng := random.New(h.seed, "constraint", h.feeder.ID, strconv.FormatUint(h.Round.Count, 10))
	if h.feeder.Method == config.Bisection {
		return h.assessor.Bisection(o, rng)
	}
	return h.assessor.OrderStatistic(o, rng)
}

// forcedByEvidence widens a cautious set towards 0, as far as the set that rests on the readings alone
// allows. What is merely not known yet may then forbid a move, but never forces one.
func forcedByEvidence(cautious, evident safety.Set) safety.Set {
	if !evident.Safe {
		return evident
	}
	within := func(u float64) float64 { return min(max(u, evident.Min), evident.Max) }
	return safety.Set{Min: within(min(cautious.Min, 0)), Max: within(max(cautious.Max, 0)), Safe: true}
}
