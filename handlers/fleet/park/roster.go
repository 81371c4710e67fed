package park

import (
	"fmt"
	"time"

	"github.com/gridloop/gridloop/wire"
)

const (
	// sweepEvery is how often overdue visits are dropped.
	sweepEvery = time.Minute
	// grace is how long after its deadline a vehicle is taken to have left.
	grace = time.Minute
	// recall is how long a departure is remembered, so that a late event of the same visit is ignored.
	recall = 6 * time.Hour
	// maxStay bounds any deadline, and maxVisits the memory.
	maxStay   = 14 * 24 * time.Hour
	maxVisits = 500_000
)

type visit struct {
	Phase phase `json:"phase"`
	Watts int64 `json:"watts,omitempty"`
	// Until is when the visit is dropped, and Promised whether that comes from a deadline.
	Until    time.Time `json:"until"`
	Promised bool      `json:"promised,omitempty"`
}

// transition is what an event did to a visit. It is zero if the event was no news.
type transition struct{ from, to phase }

// roster keeps the populations. They are Listed plus Unlisted.
type roster struct {
	Visits map[string]visit `json:"visits"`
	// Listed sums the visits.
	Listed tally `json:"listed"`
	// Unlisted is what the census of the time Counted found beyond them. It may be negative.
	Unlisted tally     `json:"unlisted"`
	Counted  time.Time `json:"counted,omitzero"`
	// Forgotten is the latest departure that is no longer remembered. An earlier event of an
	// unknown vehicle may be a repeat, and is ignored.
	Forgotten time.Time `json:"forgotten,omitzero"`
}

var phaseAfter = map[wire.VisitEvent]phase{wire.Arrived: flexible, wire.LaxityExpired: urgent, wire.Departed: gone}

// noNews says why an event would change nothing, and is nil if it is news.
func (r *roster) noNews(m wire.Visit) error {
	old, known := r.Visits[m.Vehicle]
	switch to := phaseAfter[m.Event]; {
	case to == old.Phase:
		return fmt.Errorf("repeated: vehicle %q has %s already; each visit needs a name of its own", m.Vehicle, m.Event)
	case to < old.Phase:
		return fmt.Errorf("overtaken: a later event of vehicle %q came before this one; each visit needs a name of its own", m.Vehicle)
	case !known && !m.Time.After(r.Forgotten):
		return fmt.Errorf("late: the event of vehicle %q is older than the visits that are remembered, so it may be a repeat", m.Vehicle)
	}
	return nil
}

// record takes in an event. A vehicle without a deadline is kept for stay after it.
func (r *roster) record(m wire.Visit, ratedKW float64, stay time.Duration) (transition, error) {
	old, known := r.Visits[m.Vehicle]
	to := phaseAfter[m.Event]
	isNews := r.noNews(m) == nil
	if !isNews {
		return transition{}, nil
	}
	if !known && len(r.Visits) >= maxVisits {
		return transition{}, fmt.Errorf("vehicle %q: %d visits are remembered already", m.Vehicle, maxVisits)
	}

	v := old
	v.Phase = to
	if !known || m.RatedKW > 0 {
		v.Watts = watts(ratedKW)
	}
	switch {
	case to == gone:
		v = visit{Phase: gone, Until: m.Time.Add(recall).UTC()}
	case m.Deadline.After(m.Time):
		v.Until, v.Promised = m.Deadline.Add(grace).UTC(), true
	case !v.Promised:
		v.Until = m.Time.Add(stay).UTC()
	}
	if r.Visits == nil {
		r.Visits = map[string]visit{}
	}
	r.Visits[m.Vehicle] = v
	r.Listed.remove(old)
	r.Listed.add(v)

	switch {
	case !m.Time.After(r.Counted): // The census has seen this already.
		r.Unlisted.add(old)
		r.Unlisted.remove(v)
	case !known && to != flexible:
		r.identify(to)
	}
	return transition{old.Phase, to}, nil
}

// identify handles the first event of a vehicle whose arrival was missed. The census has counted it
// already, so one average vehicle is taken off Unlisted.
func (r *roster) identify(reached phase) {
	g := &r.Unlisted.Flexible
	if reached == gone && r.Unlisted.Urgent.Count > g.Count {
		g = &r.Unlisted.Urgent
	}
	if g.Count > 0 {
		*g = g.minus(group{1, g.Watts / int64(g.Count)})
	}
}

// correctToCensus sets Unlisted so that the populations equal those that the site has reported.
func (r *roster) correctToCensus(t time.Time, census wire.Vehicles, ratedKW float64) {
	r.Counted = t
	r.Unlisted = tally{
		Flexible: group{census.Flexible, watts(census.FlexibleKW)}.rated(ratedKW).minus(r.Listed.Flexible),
		Urgent:   group{census.Urgent, watts(census.UrgentKW)}.rated(ratedKW).minus(r.Listed.Urgent),
	}
}

// setBack follows a clock that was set back by d, so that new events don't pass for old ones.
func (r *roster) setBack(d time.Duration) {
	for _, t := range []*time.Time{&r.Counted, &r.Forgotten} {
		if !t.IsZero() {
			*t = t.Add(-d)
		}
	}
}

// sweep drops the visits that are overdue, and a census whose vehicles must all have left.
func (r *roster) sweep(now time.Time, stay time.Duration) {
	var overdue tally
	latest := now.Add(maxStay)
	for id, v := range r.Visits {
		switch {
		case v.Until.After(latest):
			v.Until = latest
			r.Visits[id] = v
		case v.Until.Before(now):
			delete(r.Visits, id)
			overdue.add(v)
			if left := v.Until.Add(-recall); v.Phase == gone && left.After(r.Forgotten) {
				r.Forgotten = left
			}
		}
	}
	for _, p := range []phase{flexible, urgent} {
		listed, unlisted, dropped := r.Listed.of(p), r.Unlisted.of(p), *overdue.of(p)
		*listed = listed.minus(dropped)
		// Those that the census has missed already must not be taken off twice.
		if n := min(dropped.Count, -unlisted.Count); n > 0 {
			*unlisted = unlisted.plus(group{n, dropped.Watts * int64(n) / int64(dropped.Count)})
		}
	}
	if now.Sub(r.Counted) > stay {
		r.Unlisted = tally{}
	}
}

func (r *roster) vehicles(ratedKW float64) wire.Vehicles {
	n := r.Listed.Flexible.plus(r.Unlisted.Flexible).rated(ratedKW)
	m := r.Listed.Urgent.plus(r.Unlisted.Urgent).rated(ratedKW)
	return wire.Vehicles{Flexible: n.Count, Urgent: m.Count, FlexibleKW: n.kw(), UrgentKW: m.kw()}
}
