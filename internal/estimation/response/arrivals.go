package response

import (
	"slices"
	"time"
)

// An agedCommand is a command's nominal effect, with its age in multiples of Fleet.Unit.
type agedCommand struct{ age, kw float64 }

// aged lists the commands that were sent before a time, the newest first.
func (t *Tracker) aged(unit time.Duration, at time.Time) []agedCommand {
	list := make([]agedCommand, 0, len(t.Commands))
	for _, c := range slices.Backward(t.Commands) {
		if c.Sent && c.Time.Before(at) {
			list = append(list, agedCommand{float64(at.Sub(c.Time)) / float64(unit), c.KW})
		}
	}
	return list
}

// arrived is the part of the commands' nominal effect that reached the meter between two readings.
type arrived struct {
	RaiseKW float64 `json:"raise_kw"`
	LowerKW float64 `json:"lower_kw"` // negative
	// SquaredKW sums the squares of the commands' parts.
	SquaredKW float64 `json:"squared_kw"`

	startingKW float64 // the rise in the last unit, which has inrush
}

func (a *arrived) add(kw float64) {
	a.RaiseKW, a.LowerKW, a.SquaredKW = a.RaiseKW+max(kw, 0), a.LowerKW+min(kw, 0), a.SquaredKW+kw*kw
}

// with returns a plus the effect that the sent commands had in the last span, if the response has the
// shape s. The span is in multiples of Fleet.Unit.
func (a arrived) with(s shape, sent []agedCommand, span float64) arrived {
	for _, c := range sent {
		if c.age-max(span, 1) > s.end() {
			break
		}
		now := s.share(c.age)
		a.add(c.kw * (now - s.share(c.age-span)))
		a.startingKW += max(c.kw, 0) * (now - s.share(c.age-1))
	}
	return a
}
