package timeline

import "time"

// Wait is a handler's wait for the inputs of one step. They come from several senders, in any
// order, and an answer is better for having them all; but one that never comes must not hold up
// the others for long. The zero value isn't waiting, and the state survives JSON exactly.
type Wait struct {
	// Open is whether the step's first input has come. Opened is when it came, by the party's clock,
	// and First is its own timestamp.
	Open   bool      `json:"open"`
	Opened time.Time `json:"opened"`
	First  time.Time `json:"first,omitzero"`
}

// Begin starts the wait, with an input of the given date. It does nothing if the wait has begun.
func (w *Wait) Begin(dated, now time.Time) {
	if !w.Open {
		*w = Wait{Open: true, Opened: now, First: dated.UTC()}
	}
}

// End ends the wait.
func (w *Wait) End() { *w = Wait{} }

// Deadline decides which inputs a step waits for, and when it gives up.
type Deadline struct {
	Step time.Duration
	// AnyTick waits as the first release did: for every input, and until the next tick however
	// soon that comes. It is there to reproduce that release's recordings.
	AnyTick bool
}

// Patience returns how long after a step's first input a handler gives up on the others.
func Patience(step time.Duration) time.Duration { return step * 3 / 4 }

// ConstraintLife returns how long a constraint set is valid. The signal may come at any point of a
// step, so a set lasts half a step longer than its own.
func ConstraintLife(step time.Duration) time.Duration { return step * 3 / 2 }

// TickEvery returns the time between the tick messages that carry the clock to a live party's handlers. A
// handler dates an input by the tick before it, so there are at least two ticks in a step. With one, the
// first tick after an input would always end the wait, however soon it came.
func TickEvery(step time.Duration) time.Duration { return min(time.Second, step/2) }

// Passed reports whether a tick at now ends the wait. A clock that was set back ends it too.
func (d Deadline) Passed(w Wait, now time.Time) bool {
	timedOut := w.Open && now.Sub(w.Opened).Abs() >= Patience(d.Step)
	return d.AnyTick || timedOut
}

// Overtaken reports whether an input of the given date belongs to a later step than the wait does.
// If it were taken for the one that is missing, every step from then on would join inputs of
// different ages. A date alone doesn't show this, since the senders' clocks may differ.
func (d Deadline) Overtaken(w Wait, dated, now time.Time) bool {
	return !d.AnyTick && w.Open && now.After(w.Opened) && dated.Sub(w.First) >= Patience(d.Step)
}
