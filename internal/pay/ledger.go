package pay

import (
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/score"
)

// A Ledger scores one seller in intervals of five minutes. These are aligned to UTC, so a day on
// which the clocks change simply has 276 or 300 of them.
//
// The fields are exported only so that encoding/json can save and restore a Ledger exactly.
type Ledger struct {
	Step   time.Duration `json:"step_ns"`
	Scorer *score.Scorer `json:"scorer"`
	// Counted is the time up to which the capacity has been added to Open.
	Counted time.Time `json:"counted,omitzero"`
	Open    []offer   `json:"open"` // oldest first
}

// An offer is the capacity of an interval that has yet to be scored.
type offer struct {
	Start time.Time `json:"start"`
	// Hours is the time with a capacity, and KWHours the capacity summed over it.
	Hours   float64 `json:"hours"`
	KWHours float64 `json:"kw_hours"`
}

// NewLedger returns a ledger for samples that come about every step.
func NewLedger(step time.Duration) *Ledger {
	return &Ledger{Step: step, Scorer: score.NewScorer(score.Precision, IntervalLength, 2*step)}
}

// Add takes the step at t, and returns the intervals that are now final, oldest first. The response
// is the baseline less the power. A step with no capacity earns nothing, and nor does time without a
// step.
func (l *Ledger) Add(t time.Time, signal, responseKW, capacityKW float64) []Interval {
	if !(capacityKW > 0) {
		return l.close(l.Scorer.Advance(t))
	}
	final := l.close(l.Scorer.Add(t, signal, responseKW/capacityKW))
	l.count(t.UTC(), capacityKW)
	return final
}

// Flush ends the data, returns the remaining intervals and leaves the ledger as new.
func (l *Ledger) Flush() []Interval {
	var periods []score.Period
	if last := l.Scorer.Last; last != nil && !l.Scorer.Expired {
		// The last sample holds to the end of its step.
		periods = l.Scorer.Add(l.Counted.Add(-time.Nanosecond), last.Signal, last.Response)
	}
	final := l.close(append(periods, l.Scorer.Flush()...))
	l.Counted, l.Open = time.Time{}, nil
	return final
}

// count adds the capacity of the step at t to the intervals that it overlaps.
func (l *Ledger) count(t time.Time, capacityKW float64) {
	from, to := t, t.Add(l.Step)
	followsLastStep := t.Sub(l.Counted).Abs() <= l.Step
	if followsLastStep {
		from = l.Counted // so jitter neither loses time nor counts it twice
	}
	for from.Before(to) {
		start := from.Truncate(IntervalLength)
		if len(l.Open) == 0 || !l.Open[len(l.Open)-1].Start.Equal(start) {
			l.Open = append(l.Open, offer{Start: start})
		}
		span := min(to.Sub(from), start.Add(IntervalLength).Sub(from))
		newest := &l.Open[len(l.Open)-1]
		newest.Hours += span.Hours()
		newest.KWHours += span.Hours() * capacityKW
		from = from.Add(span)
	}
	l.Counted = to
}

// close pairs scored periods with their offers, and returns them as intervals. It drops a period without an
// offer, which arises when the scorer holds the last sample of an award past its end. It also drops an offer
// without a period, which was too short to be scored.
func (l *Ledger) close(periods []score.Period) []Interval {
	var final []Interval
	for _, p := range periods {
		i := slices.IndexFunc(l.Open, func(o offer) bool { return o.Start.Equal(p.Start) })
		if i < 0 {
			continue
		}
		o := l.Open[i]
		l.Open = slices.Delete(l.Open, 0, i+1)
		final = append(final, Interval{
			Start: p.Start, CapacityKW: o.KWHours / IntervalLength.Hours(), Score: p.Composite, MileagePerHour: p.Mileage / o.Hours,
		})
	}
	return final
}
