package feeder

import (
	"cmp"
	"fmt"

	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/wire"
)

// reportDrop appends the report that the gate has given up on a fleet's waiting request.
func (h *Handler) reportDrop(out []wire.Message, fleet int) []wire.Message {
	if !h.countsDrops {
		return out
	}
	d := &h.Fleets[fleet]
	var cause string
	switch {
	case !h.fresh(d):
		cause = "the fleet has declared no flexibility lately"
	case !d.Ungated:
		cause = "the fleet has declared no flexibility since its last command"
	default:
		cause = cmp.Or(h.whyNoPrediction(), "the step's other inputs did not come in time")
	}
	subject := wire.Request{Command: wire.Command{Fleet: h.fleets[fleet].ID}}.Subject()
	return append(out, handlers.Dropped(subject, fmt.Errorf("the gate dropped request %d: %s", d.Request.Seq, cause)))
}
