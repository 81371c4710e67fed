package alerts

import "github.com/gridloop/gridloop/wire"

// rounding lets a reading that is exactly at the clear threshold clear.
const rounding = 1e-9

// The sides of a limit on which a value violates it.
const (
	below = -1
	above = 1
)

// limit is the condition behind one kind of alert.
type limit struct {
	kind   wire.AlertKind
	value  float64
	side   float64 // below or above
	margin float64 // how far inside a value must be to clear
	escalation
}

// binaryLimit returns the limit for a yes-or-no condition, whose value is 1 while it holds and otherwise 0.
func binaryLimit(kind wire.AlertKind) limit { return limit{kind: kind, side: above} }

// unbalanceLimit returns a limit that clears at 90% of its value. An open incident is reported again from
// 150%.
func unbalanceLimit(value float64) limit {
	return limit{wire.Unbalance, value, above, value / 10, escalation{step: value / 3, floor: value / 2}}
}

// excess is how far v is beyond the limit, and negative inside it.
func (l limit) excess(v float64) float64 { return l.side * (v - l.value) }

// zone is where a value stands against a limit.
type zone int

const (
	inside   zone = iota // by the margin or more
	marginal             // neither raises nor clears
	beyond
)

func (l limit) zone(v float64) zone {
	switch excess := l.excess(v); {
	case excess > 0:
		return beyond
	case excess > rounding-l.margin:
		return marginal
	}
	return inside
}
