package feeder

import (
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/timeline"
	"github.com/gridloop/gridloop/wire"
)

// round is one step's declarations, one from each fleet.
type round struct {
	// Wait lasts from a step's first declaration until its constraint set is published or withheld.
	Wait timeline.Wait `json:"wait,omitzero"`
	// Count numbers the rounds, and Time dates the last.
	Count uint64    `json:"count"`
	Time  time.Time `json:"time"`
	// Open is whether the round still owes a constraint set, to these Fleets.
	Open   bool     `json:"open"`
	Fleets []string `json:"fleets"`
	// Metered is whether the load has been observed since the last set, and
	// WasMetered whether it had been for that one.
	Metered    bool `json:"metered"`
	WasMetered bool `json:"was_metered"`
}

// advanceRound follows every message. It starts a round once the fleets that are due have declared,
// and closes it with a constraint set once the meters have been read too. At the step's deadline it
// stops waiting for either.
//
// Ahead is nil, or a fleet that has already declared for the next step. That ends the wait as the deadline
// does.
func (h *Handler) advanceRound(tick bool, ahead *declaration) []wire.Message {
	r := &h.Round
	timedOut := tick && h.deadline.Passed(r.Wait, h.Now)
	overdue := timedOut || ahead != nil
	if h.anyNew() && (overdue || !h.awaitsDeclaration()) {
		h.startRound()
	}
	h.observeLoad(tick || overdue)

	// Meters are awaited only if they have kept pace with the declarations, or were never read.
	awaitsMeters := !r.Metered && (r.WasMetered || len(h.Demand.Newest.PKW) == 0)
	ready := overdue || !awaitsMeters
	if !r.Open || !ready {
		return nil
	}
	r.Open, r.WasMetered, r.Metered = false, r.Metered, false
	r.Wait.End()
	if ahead != nil {
		ahead.New = true
	}
	for i := range h.Fleets {
		if d := &h.Fleets[i]; d.New {
			r.Wait.Begin(d.Source.Last, h.Now)
		}
	}
	return h.constrain()
}

// anyNew reports whether a declaration has yet to go into a round.
func (h *Handler) anyNew() bool {
	return slices.ContainsFunc(h.Fleets, func(d declaration) bool { return d.New })
}

// awaitsDeclaration reports whether a fleet that should declare in this step hasn't yet. The very
// first round waits for every fleet.
func (h *Handler) awaitsDeclaration() bool {
	for i := range h.Fleets {
		d := &h.Fleets[i]
		stale := d.Source.Seen() && !h.fresh(d)
		due := h.Round.Count == 0 || h.deadline.DueByClock(d.Declarations, h.Now)
		if due && !d.New && !stale {
			return true
		}
	}
	return false
}

// startRound gathers the new declarations, and notes the fleets' power so that it can be subtracted from
// the meters' readings.
func (h *Handler) startRound() {
	power := grid.NewLoad(len(h.model.Buses()))
	r := &h.Round
	declared := 0
	r.Count, r.Time, r.Open, r.Fleets = r.Count+1, time.Time{}, true, nil
	for i := range h.Fleets {
		d := &h.Fleets[i]
		if h.fresh(d) {
			d.addPower(power)
			declared += len(d.Buses)
		}
		if d.New {
			d.New, r.Fleets = false, append(r.Fleets, h.fleets[i].ID)
			if d.Source.Last.After(r.Time) {
				r.Time = d.Source.Last
			}
		}
	}
	if h.screensValues {
		h.noteSwing()
	}
	u := &h.Demand
	u.History = append(u.History[max(len(u.History)+1-maxHistory, 0):], fleetPower{r.Time, power, declared})
}
