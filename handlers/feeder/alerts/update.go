package alerts

import (
	"slices"
	"time"

	"github.com/gridloop/gridloop/handlers/feeder/meters"
	"github.com/gridloop/gridloop/wire"
)

// maxMoves bounds the updates that an incident sends for moving to other places. Those
// for getting worse need no bound, since each raises the bar for the next.
const maxMoves = 3

// escalation says when a value is much worse than those reported. The zero value
// never does.
type escalation struct {
	step  float64 // how far it must be beyond the worst that was reported
	floor float64 // how far beyond the limit, so that an ordinary ramp is reported only once
}

var (
	voltageEscalation = escalation{step: 0.03, floor: 0.05}
	loadingEscalation = escalation{step: 0.2, floor: 0.3}
)

// muchWorse reports whether v is far beyond all that the open incident has reported.
func (w *watch) muchWorse(l limit, v float64) bool {
	return l.step > 0 && l.excess(v) > max(w.Reported+l.step, l.floor)+rounding
}

// mayMove reports whether a violation at a further place would be news: the incident
// is open, but the places involved are all within the limit.
func (w *watch) mayMove() bool {
	for _, p := range w.Places {
		if p.Involved && p.Zone == beyond {
			return false
		}
	}
	return w.firing() && w.Moves < maxMoves
}

// update reports place i with its newest reading, which may be milder than the
// incident's worst.
func (w *watch) update(l limit, i int, r *meters.Reading, at time.Time) event {
	if !w.muchWorse(l, r.Value) {
		w.Moves++
	}
	e := w.event(l, wire.Firing, at)
	e.update, e.worst = true, place{Worst: r.Value, Computed: r.Basis != meters.Measured}
	e.places = slices.Insert(slices.DeleteFunc(e.places, func(j int) bool { return j == i }), 0, i)
	return w.report(e)
}

// report notes that a firing event is being published, so that what it says causes no further update.
func (w *watch) report(e event) event {
	w.Reported = max(w.Reported, e.limit.excess(e.worst.Worst))
	for i, p := range w.Places {
		p.Involved, p.News, p.NewsHeld = p.Involved || p.Zone == beyond, false, 0
		w.Places[i] = p
	}
	return e
}
