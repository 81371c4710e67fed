package fleet

import (
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/handlers/internal/resource"
	"github.com/gridloop/gridloop/handlers/schedule"
	"github.com/gridloop/gridloop/wire"
)

func (h *Handler) takeAward(m wire.Award) error {
	if err := schedule.WithinRating(m, "fleet", h.outlook().RatingKW); err != nil {
		return err
	}
	return h.Awards.Enter(m, h.Now, h.Pace.Answered)
}

// withdrawAwards drops the awards that the fleet would refuse as it is now configured, and reports them.
// A declaration that is beyond the fleet goes too, and is made anew.
func (h *Handler) withdrawAwards() []wire.Message {
	if len(h.Awards)+len(h.Declared) == 0 || !h.config.Has(config.AwardsWithinRating) {
		return nil
	}
	ratingKW := RatingKW(h.fleet)
	h.Declared = slices.DeleteFunc(h.Declared, func(d declaration) bool { return d.BaselineKW+d.CapacityKW > ratingKW })
	if why := h.Awards.Withdraw("fleet", ratingKW, h.Now); why != nil {
		return []wire.Message{handlers.Dropped(wire.Award{Fleet: h.fleet.ID}.Subject(), why)}
	}
	return nil
}

// awarded returns the capacity awarded for t, and reports false if the fleet's own offer holds
// instead. A fleet that has a file of awards and states no capacity offers nothing outside them.
func (h *Handler) awarded(t time.Time) (kw float64, ok bool) {
	kw, ok = h.Awards.At(t)
	statesCapacity := h.fleet.CapacityKW > 0 || h.fleet.CapacityFraction > 0
	awardsOnly := !h.member && h.config.Awards.File != "" && !statesCapacity
	return kw, ok || awardsOnly
}

// unawarded reports whether the fleet has no capacity to deliver in this step.
func (h *Handler) unawarded(o resource.Outlook) bool {
	if h.member {
		return h.Member.Idle
	}
	at := h.stepTime()
	if kw, ok := h.awarded(at); ok {
		return kw == 0
	}
	// Thermostats that have nothing to offer are left alone. Other devices go on being commanded:
	// batteries to regain their charge, and chargers because they would go to full power.
	if o.Switched.Count == 0 || !h.config.Has(config.DeclaredBaseline) {
		return false
	}
	_, offeredKW := h.offerAt(at, o)
	return offeredKW == 0
}
