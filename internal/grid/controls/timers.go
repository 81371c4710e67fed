// Package controls follows a feeder's voltage regulators and switched capacitors through time. [Timers]
// make the moves that their settings call for, each after its delay. The simulator uses them for the true
// positions, and the utility to estimate those. [Effects] tell the utility what a wrong position means for
// its voltages, and which moves its voltage meters show.
package controls

import (
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/grid"
)

const (
	// SettlingTime is long enough for any controls to come to rest.
	SettlingTime = time.Hour
	// maxRounds bounds the moves of one run, since controls may undo each other's for ever.
	maxRounds = 50
)

// Timers are the state of a model's controls. They survive JSON exactly.
type Timers struct {
	Positions []int   `json:"positions"`
	Clocks    []Clock `json:"clocks"`
}

// A Clock times one control.
type Clock struct {
	// Toward is the sign of the move that is called for, or 0. Waited is for how long it has been called
	// for.
	Toward int           `json:"toward,omitempty"`
	Waited time.Duration `json:"waited,omitempty"`
	// Opened is whether a capacitor has opened lately, and SinceOpened how long ago.
	Opened      bool          `json:"opened,omitempty"`
	SinceOpened time.Duration `json:"since_opened,omitempty"`
}

// Moves counts the steps that controls have made.
type Moves struct {
	Taps, Capacitors int
}

// AtRest returns the timers of controls that are where their model has them.
func AtRest(controls []grid.Control) Timers {
	var t Timers
	for _, c := range controls {
		t.Positions, t.Clocks = append(t.Positions, c.Rest), append(t.Clocks, Clock{})
	}
	return t
}

// Place puts a control in a position. If that is a move, its wait starts again.
func (t *Timers) Place(control, position int) {
	if position != t.Positions[control] {
		t.Positions[control], t.Clocks[control] = position, Clock{}
	}
}

// Run lets a span of time pass at a steady load. Sample 0 of the solver must have that load's solution
// at the present positions, and is left with that at the new ones. A control that is held makes no move;
// held may be nil. The error is that of a position without a solution.
func (t *Timers) Run(s grid.Solver, controls []grid.Control, span time.Duration, held []bool) (Moves, error) {
	var moves Moves
	if len(controls) == 0 {
		return moves, nil
	}
	for range maxRounds {
		calls := t.noteCalls(s.Calls())
		calls = slices.DeleteFunc(calls, func(c grid.Call) bool { return held != nil && held[c.Control] })
		wait := span
		for _, call := range calls {
			wait = min(wait, t.remaining(call))
		}
		t.pass(wait)
		span -= wait
		due := slices.DeleteFunc(calls, func(c grid.Call) bool { return t.remaining(c) > 0 })
		if len(due) == 0 {
			break
		}
		for _, call := range due {
			t.move(controls[call.Control], call, &moves)
		}
		s.SetPositions(t.Positions)
		if err := s.Solve(1); err != nil {
			return moves, err
		}
	}
	return moves, nil
}

// noteCalls restarts the wait of each control whose cause has gone or turned. It returns one call for each control.
func (t *Timers) noteCalls(calls []grid.Call) (first []grid.Call) {
	for control := range t.Clocks {
		toward := 0
		if i := slices.IndexFunc(calls, func(c grid.Call) bool { return c.Control == control }); i >= 0 {
			toward, first = min(max(calls[i].Steps, -1), 1), append(first, calls[i])
		}
		if clock := &t.Clocks[control]; toward != clock.Toward {
			clock.Toward, clock.Waited = toward, 0
		}
	}
	return first
}

// remaining returns how much longer a call's cause must last.
func (t *Timers) remaining(call grid.Call) time.Duration {
	clock := &t.Clocks[call.Control]
	wait := call.Delay - clock.Waited
	if clock.Opened {
		wait = max(wait, call.Discharge-clock.SinceOpened)
	}
	return max(wait, 0)
}

func (t *Timers) pass(span time.Duration) {
	for i := range t.Clocks {
		clock := &t.Clocks[i]
		if clock.Toward != 0 {
			clock.Waited = min(clock.Waited+span, SettlingTime)
		}
		if clock.Opened {
			clock.SinceOpened = min(clock.SinceOpened+span, SettlingTime)
		}
	}
}

func (t *Timers) move(c grid.Control, call grid.Call, moves *Moves) {
	from := t.Positions[call.Control]
	to := min(max(from+call.Steps, c.Min), c.Max)
	t.Positions[call.Control] = to
	t.Clocks[call.Control] = Clock{Opened: c.Kind == grid.Capacitor && to == 0}
	switch steps := max(to-from, from-to); c.Kind {
	case grid.Tap:
		moves.Taps += steps
	case grid.Capacitor:
		moves.Capacitors += steps
	}
}
