package fleet

import (
	"fmt"
	"slices"
	"time"

	"github.com/gridloop/gridloop/wire"
)

// maxAwards bounds the schedule: two months of five-minute periods.
const maxAwards = 20_000

// awards is the schedule of awarded capacity: periods in order, none overlapping.
type awards []award

type award struct {
	Start      time.Time `json:"start"`
	End        time.Time `json:"end"`
	CapacityKW float64   `json:"capacity_kw"`
}

// with returns the schedule with m entered, less the periods that ended before past.
func (a awards) with(m wire.Award, past time.Time) (awards, error) {
	if m.Replace {
		a = nil
	}
	a = slices.Clone(a[a.firstAfter(past):])
	for _, p := range m.Periods {
		a = a.enter(award{p.Start.UTC(), p.End.UTC(), *p.CapacityKW})
	}
	if len(a) > maxAwards {
		return nil, fmt.Errorf("the schedule would have %d periods, over the limit of %d", len(a), maxAwards)
	}
	return a, nil
}

// enter cuts room for p out of the periods that it overlaps.
func (a awards) enter(p award) awards {
	from := a.firstAfter(p.Start)
	to := from
	for to < len(a) && a[to].Start.Before(p.End) {
		to++
	}
	pieces := awards{p}
	if from < to {
		if first := a[from]; first.Start.Before(p.Start) {
			pieces = awards{{first.Start, p.Start, first.CapacityKW}, p}
		}
		if last := a[to-1]; last.End.After(p.End) {
			pieces = append(pieces, award{p.End, last.End, last.CapacityKW})
		}
	}
	return slices.Replace(a, from, to, pieces...)
}

// firstAfter returns the index of the first period that ends after t.
func (a awards) firstAfter(t time.Time) int {
	i, _ := slices.BinarySearchFunc(a, t, func(p award, t time.Time) int {
		if p.End.After(t) {
			return 1
		}
		return -1
	})
	return i
}

// at returns the capacity awarded for t, and reports false if there is none.
func (a awards) at(t time.Time) (float64, bool) {
	if i := a.firstAfter(t); i < len(a) && !a[i].Start.After(t) {
		return a[i].CapacityKW, true
	}
	return 0, false
}

func (h *Handler) takeAward(m wire.Award) error {
	mostKW := ratingKW(h.fleet, h.profile())
	for i, p := range m.Periods {
		if *p.CapacityKW > mostKW {
			return fmt.Errorf("periods[%d].capacity_kw is %g, more than the fleet's rating of %.0f kW: is it in W?", i, *p.CapacityKW, mostKW)
		}
	}
	// A day's grace keeps one stray timestamp from wiping the schedule.
	past := slices.MinFunc([]time.Time{h.Now, h.Pace.Answered}, time.Time.Compare).Add(-24 * time.Hour)
	schedule, err := h.Awards.with(m, past)
	if err == nil {
		h.Awards = schedule
	}
	return err
}

// capacityKW returns the regulation to deliver at t. With a file of awards, a time
// that it doesn't cover has only the capacity that the fleet states itself.
func (h *Handler) capacityKW(t time.Time, baseKW float64) float64 {
	if kw, ok := h.Awards.at(t); ok {
		return kw
	}
	if h.awardsOnly {
		return 0
	}
	return h.fleet.Capacity(baseKW)
}
