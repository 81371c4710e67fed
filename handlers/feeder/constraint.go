package feeder

import (
	"slices"
	"strconv"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/grid/safety"
	"github.com/gridloop/gridloop/internal/random"
	"github.com/gridloop/gridloop/internal/timeline"
	"github.com/gridloop/gridloop/wire"
)

// constrain returns the last round's constraint set. Without fresh meters there is none, and the
// aggregator stops commanding.
func (h *Handler) constrain() []wire.Message {
	r := &h.Round
	if !h.feeder.Coordination.Constrains() || !h.canPredict() {
		return nil
	}
	newest := h.setsFor(h.newestOutlook)
	m := wire.Constraint{Feeder: h.feeder.ID, Time: r.Time, Expires: r.Time.Add(timeline.ConstraintLife(h.step)), Fleets: r.Fleets}
	m.Bounds, m.Ranges = h.bounds(h.confirmedSets(newest))
	return h.announce([]wire.Message{m}, h.monitor.Constraint(newest[0].Safe, r.Time))
}

// bounds returns the commands that suit every fleet of the round, and each fleet's own if those differ.
func (h *Handler) bounds(sets safety.Sets) (common wire.Bounds, own []wire.Range) {
	if len(sets) == 1 {
		return wire.Bounds(sets[0]), nil
	}
	common = wire.Bounds{Min: -1, Max: 1, Safe: true}
	for i, f := range h.fleets {
		if set := sets.Of(i); slices.Contains(h.Round.Fleets, f.ID) {
			own = append(own, wire.Range{Fleet: f.ID, Bounds: wire.Bounds(set)})
			common = wire.Bounds{Min: max(common.Min, set.Min), Max: min(common.Max, set.Max), Safe: common.Safe && set.Safe}
		}
	}
	if common.Min > common.Max {
		between := (common.Min + common.Max) / 2
		common = wire.Bounds{Min: between, Max: between}
	}
	return common, own
}

// setsFor computes the constraint sets for an outlook. While the load forecast is still mostly a cautious
// guess, the guess may narrow a set, but only the readings may make it exclude the command 0.
func (h *Handler) setsFor(outlook func(forecaster) safety.Outlook) safety.Sets {
	learner := h.Demand.Learner
	sets := h.assess(outlook(learner.Next))
	forcesMove := slices.ContainsFunc(sets, func(set safety.Set) bool { return set.Max < 0 || set.Min > 0 || !set.Safe })
	guessing := h.feeder.Load == nil && learner.Guessing()
	if h.screensValues && forcesMove && guessing {
		return combine(sets, h.assess(outlook(learner.Evidence)), forcedByEvidence)
	}
	return sets
}

func (h *Handler) assess(o safety.Outlook) safety.Sets {
	rng := random.New(h.seed, "constraint", h.feeder.ID, strconv.FormatUint(h.Round.Count, 10))
	if h.feeder.Method == config.Bisection {
		return h.setAssessor.Bisection(o, rng)
	}
	return h.setAssessor.OrderStatistic(o, rng)
}

// combine makes one set of each fleet's two.
func combine(a, b safety.Sets, rule func(a, b safety.Set) safety.Set) safety.Sets {
	sets := make(safety.Sets, max(len(a), len(b)))
	for fleet := range sets {
		sets[fleet] = rule(a.Of(fleet), b.Of(fleet))
	}
	return sets
}

// forcedByEvidence widens the set from the cautious forecast towards 0, as far as the set from the readings
// alone allows. Lack of data may then forbid a move, but never forces one.
func forcedByEvidence(cautious, evident safety.Set) safety.Set {
	if !evident.Safe {
		return evident
	}
	within := func(u float64) float64 { return min(max(u, evident.Min), evident.Max) }
	return safety.Set{Min: within(min(cautious.Min, 0)), Max: within(max(cautious.Max, 0)), Safe: true}
}
