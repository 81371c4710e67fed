package violations

import (
	"slices"
	"time"

	"github.com/gridloop/gridloop/replay/readings"
	"github.com/gridloop/gridloop/wire"
)

// rounding keeps a reading that is exactly at its limit, such as 228 V of 240, within it.
const rounding = 1e-9

// A watch follows one bus or line, or the whole feeder, against one limit, and holds its open violation.
type watch struct {
	kind             wire.AlertKind
	bus, line, phase string
	limit            float64

	open     *Violation
	measured bool // whether a meter has shown the open violation

	// silent is set if one of a bus's meters ends on a reading beyond the limit; of several, it is the one
	// that ends first. The bus's other meters can't end the violation after that. Overruled is whether one of
	// them otherwise would have.
	silent    *readings.LastVoltage
	overruled bool
}

// excess returns how far a value is beyond the limit.
func (w *watch) excess(value float64) float64 {
	if w.kind == wire.Undervoltage {
		return w.limit - value
	}
	return value - w.limit
}

// expect tells w in advance of the last reading of one of its bus's meters. Value is the lowest or the highest
// voltage of that reading, whichever w judges.
func (w *watch) expect(last readings.LastVoltage, value float64) {
	if w.excess(value) > rounding && (w.silent == nil || last.Time.Before(w.silent.Time)) {
		w.silent = &last
	}
}

// A list has every violation that has begun.
type list []*Violation

// observe takes in w's next value in time, and opens, extends or ends its violation. A value from a power flow
// doesn't end a violation that a meter has measured.
func (l *list) observe(w *watch, t time.Time, value float64, measured bool) {
	excess := w.excess(value)
	if excess <= rounding {
		switch {
		case w.open == nil, w.measured && !measured:
		case w.silent != nil && t.After(w.silent.Time):
			w.overruled = true
		default:
			w.open.To, w.open, w.measured = t, nil, false
		}
		return
	}
	if w.open == nil {
		w.open = &Violation{Kind: w.kind, Bus: w.bus, Line: w.line, Phase: w.phase, From: t}
		*l = append(*l, w.open)
	}
	w.measured = w.measured || measured
	if v := w.open; excess > v.excess {
		v.excess, v.worstAt, v.Computed = excess, t, !measured
		switch {
		case w.kind == wire.Unbalance:
			v.Unbalance = value
		case w.bus != "":
			v.VoltagePU = new(value)
		case w.line != "":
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
