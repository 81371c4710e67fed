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
	if !h.feeder.Coordination.Constrains() {
		return nil
	}
	o, ok := h.outlook()
	if !ok {
		return nil
	}

	rng := random.New(h.seed, "constraint", h.feeder.ID, strconv.FormatUint(r.Count, 10))
	var set safety.Set
	if h.feeder.Method == config.Bisection {
		set = h.assessor.Bisection(o, rng)
	} else {
		set = h.assessor.OrderStatistic(o, rng)
	}
	// The signal comes at any point of a step, so a set outlives its own a little.
	out := []wire.Message{wire.Constraint{
		Feeder: h.feeder.ID, Time: r.Time, Expires: r.Time.Add(h.step * 3 / 2),
		Bounds: wire.Bounds{Min: set.Min, Max: set.Max, Safe: set.Safe}, Fleets: r.Fleets,
	}}
	return h.announce(out, h.monitor.Constraint(set.Safe, r.Time))
}
