package allocation

import (
	"cmp"
	"slices"
	"time"

	"github.com/gridloop/gridloop/wire"
)

// allocate returns an offer, the substations' shares of it, and any alerts. A silent
// substation is sent nothing, unless the fleet is paused.
func (h *Handler) allocate() []wire.Message {
	o := h.offer()
	if h.keepsShares(o) {
		o.Allocated = h.Offer.Allocated
	} else {
		h.split(o)
	}
	h.Offer = o
	out := []wire.Message{o}
	for _, s := range h.Substations {
		switch {
		case !h.silent(s):
			out = append(out, wire.Allocation{Substation: s.ID, Time: h.clock(s), Reserve: s.Share})
		case h.Paused:
			out = append(out, wire.Allocation{Substation: s.ID, Time: o.Time})
		}
	}
	return h.updateAlerts(out)
}

// silent reports whether a substation has missed a period.
func (h *Handler) silent(s substation) bool {
	return !s.InRound && h.Now.Sub(s.Heard) > h.silentAfter()
}

// silentAfter returns how long a substation may go without a report.
func (h *Handler) silentAfter() time.Duration { return h.reserve.Period + h.grace/2 }

// clock returns the time by a substation's clock.
func (h *Handler) clock(s substation) time.Time { return s.Time.Add(h.Now.Sub(s.Heard)) }

// offer sums the substations in their configured order, whatever that of their reports.
func (h *Handler) offer() wire.Offer {
	configured := wire.Reserve{ShedKW: h.reserve.ShedKW, AbsorbKW: h.reserve.AbsorbKW}
	o := wire.Offer{Fleet: h.fleet, Awarded: *cmp.Or(h.Award, &configured), Paused: h.Paused, Shadow: h.shadow}
	for _, s := range h.Substations {
		if h.silent(s) {
			o.Silent = append(o.Silent, s.ID)
			continue
		}
		o.Available.ShedKW += s.Available.ShedKW
		o.Available.AbsorbKW += s.Available.AbsorbKW
		if t := h.clock(s); t.After(o.Time) {
			o.Time = t
		}
	}
	if o.Time.IsZero() {
		o.Time = h.Now
	}
	if !h.Paused {
		o.Allocated = wire.Reserve{ShedKW: min(o.Awarded.ShedKW, o.Available.ShedKW), AbsorbKW: min(o.Awarded.AbsorbKW, o.Available.AbsorbKW)}
	}
	return o
}

// split gives each substation its share in each direction, by equations 7 and 8 of Zhao et al.:
//
//	share = allocated · available / Σ available
func (h *Handler) split(o wire.Offer) {
	part := func(allocated, available, total float64) float64 {
		if total == 0 {
			return 0
		}
		return allocated * (available / total)
	}
	for i := range h.Substations {
		s := &h.Substations[i]
		s.Share = (wire.Reserve{})
		if !h.silent(*s) {
			s.Share.ShedKW = part(o.Allocated.ShedKW, s.Available.ShedKW, o.Available.ShedKW)
			s.Share.AbsorbKW = part(o.Allocated.AbsorbKW, s.Available.AbsorbKW, o.Available.AbsorbKW)
		}
	}
}

// keepsShares reports whether the last round's shares stay as they are. They do during a frequency event,
// for as long as the devices' settings last, so that the recovery undoes just what was delivered. A pause,
// another award or a change in who is silent overrides that.
func (h *Handler) keepsShares(o wire.Offer) bool {
	inEvent := h.Now.Sub(h.Disturbed) <= h.reserve.Valid && h.Now.Sub(h.HzHeard) <= h.reserve.Period
	last := h.Offer
	return inEvent && !o.Paused && last.Allocated != wire.Reserve{} && o.Awarded == last.Awarded && slices.Equal(o.Silent, last.Silent)
}
