package alerts

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/gridloop/gridloop/handlers/feeder/meters"
	"github.com/gridloop/gridloop/wire"
)

// A watch checks one limit at many places: buses, lines, or the feeder as a whole. A violation must last
// for the dwell time before it fires. Each place measures that by its own timestamps, so frequent readings
// elsewhere don't hurry it, and the meters' clocks need not agree.
type watch struct {
	// Since is when the open incident's condition began, and zero without one.
	Since time.Time `json:"since,omitzero"`
	// Places holds those that the incident involves or, before it fires, those
	// last seen beyond the limit. It is nil when empty.
	Places map[int]place `json:"places,omitzero"`
	// Reported is the largest excess that the incident's alerts have given, and Moves
	// counts the updates that only named another place.
	Reported float64 `json:"reported,omitzero"`
	Moves    int     `json:"moves,omitzero"`
}

// place is a bus or a line that has been beyond the limit.
type place struct {
	// Basis is the evidence that showed the violation. Weaker evidence can't clear it: a computed voltage
	// doesn't clear a measured one.
	Basis meters.Basis `json:"basis"`
	// Worst is its worst value since, and Computed whether no meter gave that.
	Worst    float64 `json:"worst"`
	Computed bool    `json:"computed,omitzero"`

	// It has been in Zone for Held, up to the reading with this Number.
	Zone   zone          `json:"zone"`
	Held   time.Duration `json:"held"`
	Number int           `json:"number"`

	// Involved is whether it was beyond the limit when an alert went out, or has been so for the dwell
	// time.
	Involved bool `json:"involved,omitzero"`
	// News is whether its readings call for an update, as they have for NewsHeld.
	News     bool          `json:"news,omitzero"`
	NewsHeld time.Duration `json:"news_held,omitzero"`
}

// event is the beginning, an update or the end of an incident.
type event struct {
	limit       limit
	state       wire.AlertState
	update      bool
	time, since time.Time
	worst       place
	places      []int // the one reported, then the worst first
}

// observe takes in those of the readings that are dated at, and reports whether
// they begin, update or end an incident. The others say only what is still known.
func (w *watch) observe(l limit, readings []meters.Reading, at time.Time, dwell time.Duration) (event, bool) {
	violated := time.Duration(-1) // the longest that any of them has been beyond the limit
	news := -1                    // the worst of the places that call for an update
	recovered, mayMove := false, w.mayMove()
	for i := range readings {
		r := &readings[i]
		if r.Basis == meters.Unknown || !r.Time.Equal(at) {
			continue
		}
		p, ok := w.note(l, i, r, mayMove, dwell)
		switch {
		case ok && p.Zone == beyond:
			violated = max(violated, p.Held)
			worstSoFar := news < 0 || l.excess(r.Value) > l.excess(readings[news].Value)
			if p.News && p.NewsHeld >= dwell && worstSoFar {
				news = i
			}
		case ok && p.Zone == inside:
			recovered = true
		}
	}

	switch {
	case !w.firing() && violated >= dwell:
		w.Since = at.Add(-violated)
		maps.DeleteFunc(w.Places, func(i int, p place) bool { return !readings[i].Basis.Covers(p.Basis) })
		return w.report(w.event(l, wire.Firing, at)), true
	case news >= 0:
		return w.update(l, news, &readings[news], at), true
	case w.firing() && recovered && w.allRecovered(readings, dwell):
		e := w.event(l, wire.Resolved, at)
		*w = watch{}
		return e, true
	}
	return event{}, false
}

func (w *watch) firing() bool { return !w.Since.IsZero() }

// note applies a reading to place i. It reports false if the place is of no concern,
// or the reading is too weak to say anything of it.
func (w *watch) note(l limit, i int, r *meters.Reading, mayMove bool, dwell time.Duration) (place, bool) {
	z := l.zone(r.Value)
	p, known := w.Places[i]
	weaker := !r.Basis.Covers(p.Basis)
	startsOver := !w.firing() && (weaker || r.Resumed)
	switch {
	case z != beyond && (!known || weaker):
		return place{}, false
	case z != beyond && !w.firing():
		delete(w.Places, i)
		if len(w.Places) == 0 {
			w.Places = nil
		}
		return place{}, false
	case !known || startsOver:
		p = place{Worst: l.value} // any earlier violation is forgotten
	}

	next := r.Number == p.Number+1
	skipped := !next && r.Number != p.Number
	switch {
	case z != p.Zone || r.Resumed || skipped:
		p.Zone, p.Held, p.NewsHeld = z, r.Lead, 0
	case next:
		p.Held += r.Step
		p.NewsHeld += r.Step
	}
	moved := mayMove && !p.Involved
	news := w.firing() && z == beyond && (moved || w.muchWorse(l, r.Value))
	if !news || !p.News {
		p.News, p.NewsHeld = news, r.Lead
	}
	p.Number = r.Number
	if z == beyond {
		p.Basis |= r.Basis
		p.Involved = p.Involved || p.Held >= dwell
	}
	if l.excess(r.Value) > l.excess(p.Worst) {
		p.Worst, p.Computed = r.Value, r.Basis != meters.Measured
	}
	if w.Places == nil {
		w.Places = map[int]place{}
	}
	w.Places[i] = p
	return p, true
}

// allRecovered reports whether every place has been inside the limit for the dwell time, and is still
// observed as well as when it violated it.
func (w *watch) allRecovered(readings []meters.Reading, dwell time.Duration) bool {
	for i, p := range w.Places {
		if p.Zone != inside || p.Held < dwell || !readings[i].Basis.Covers(p.Basis) {
			return false
		}
	}
	return true
}

func (w *watch) event(l limit, state wire.AlertState, at time.Time) event {
	places := slices.SortedFunc(maps.Keys(w.Places), func(a, b int) int {
		return cmp.Or(cmp.Compare(l.excess(w.Places[b].Worst), l.excess(w.Places[a].Worst)), cmp.Compare(a, b))
	})
	return event{limit: l, state: state, time: at, since: w.Since, worst: w.Places[places[0]], places: places}
}
