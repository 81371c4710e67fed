package timeline

import "time"

// Hold decides when a controller commands its last target again, because a step has passed without
// a sample of the signal. The state survives JSON exactly.
type Hold struct {
	// Last is the party's clock at the last step. Held is whether that step was made without a new sample.
	Last time.Time `json:"last,omitzero"`
	Held bool      `json:"held,omitempty"`
}

// Note records that a step was made at now. Held is whether it had no sample.
func (h *Hold) Note(now time.Time, held bool) { h.Last, h.Held = now, held }

// Due reports whether, at a tick at now, the next sample is so late that the last target should be
// commanded again.
func (h *Hold) Due(now time.Time, step time.Duration) bool {
	wait := step * 3 / 2 // the sample may be only a little late
	if h.Held {
		wait = step
	}
	return !h.Last.IsZero() && now.Sub(h.Last) >= wait
}

// HeldTime returns the timestamp for a step without a sample, by the signal's clock. It errs on the
// early side, so that the next sample is never dated before it.
func HeldTime(signal *Source, now time.Time, step time.Duration) time.Time {
	return signal.Last.Add(max(signal.Age(now)-step, step/4))
}
