package fleet

import (
	"time"

	"github.com/gridloop/gridloop/handlers/schedule"
	"github.com/gridloop/gridloop/wire"
)

func (h *Handler) takeAward(m wire.Award) error {
	if err := schedule.WithinRating(m, "fleet", ratingKW(h.fleet, h.profile())); err != nil {
		return err
	}
	return h.Awards.Enter(m, h.Now, h.Pace.Answered)
}

// capacityKW returns the regulation to deliver at t. With a file of awards, a time
// that it doesn't cover has only the capacity that the fleet states itself.
func (h *Handler) capacityKW(t time.Time, baselineKW float64) float64 {
	if kw, ok := h.Awards.At(t); ok || h.awardsOnly {
		return kw
	}
	return h.kind.capacityKW(baselineKW)
}

func (h *Handler) unawarded() bool {
	if h.member {
		return h.Member.Idle
	}
	kw, ok := h.Awards.At(h.stepTime())
	return kw == 0 && (ok || h.awardsOnly)
}
