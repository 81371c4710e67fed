package violations

import (
	"slices"
	"time"

	"github.com/gridloop/gridloop/wire"
)

// rounding keeps a reading that is exactly at its limit, such as 228 V of 240, within it.
const rounding = 1e-9

// A watch holds one bus or line, or the whole feeder, to one limit.
type watch struct {
	kind      wire.AlertKind
	bus, line string
	limit     float64

	open     *Violation
	measured bool // whether a meter has shown the open violation
}

// A list has every violation that has begun.
type list []*Violation

// observe takes in w's value at a time later than its last. A computed value doesn't end what a
// meter has shown.
func (l *list) observe(w *watch, t time.Time, value float64, measured bool) {
	excess := value - w.limit
	if w.kind == wire.Undervoltage {
		excess = -excess
	}
	if excess <= rounding {
		if w.open != nil && (measured || !w.measured) {
			w.open.To, w.open, w.measured = t, nil, false
		}
		return
	}
	if w.open == nil {
		w.open = &Violation{Kind: w.kind, Bus: w.bus, Line: w.line, From: t}
		*l = append(*l, w.open)
	}
	w.measured = w.measured || measured
	if v := w.open; excess > v.excess {
		v.excess, v.Computed = excess, !measured
		if w.bus != "" {
			v.VoltagePU = new(value)
		} else if w.line != "" {
			v.Loading = value
		}
	}
}

// lasting returns the violations that are still open or lasted for dwell, in the order of time.
func (l list) lasting(dwell time.Duration) []Violation {
	kept := make([]Violation, 0, len(l))
	for _, v := range l {
		if v.To.IsZero() || v.To.Sub(v.From) >= dwell {
			kept = append(kept, *v)
		}
	}
	slices.SortStableFunc(kept, func(a, b Violation) int { return a.From.Compare(b.From) })
	return kept
}
