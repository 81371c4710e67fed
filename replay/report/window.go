package report

import "slices"

// A window keeps the samples around the most notable moment of a stream, such as its lowest voltage so
// far. It also keeps the newest samples, since the next may turn out to be more notable.
type window[T any] struct {
	eachSide int // how many samples to keep before the moment, and after it
	recent   []T // the newest, at least eachSide+1 once there are so many
	kept     []T // those around the moment
	wanted   int // samples still to keep after the moment
}

// add appends a sample, and centres the window on it if moment is set.
func (w *window[T]) add(sample T, moment bool) {
	if len(w.recent) > 2*w.eachSide {
		w.recent = slices.Delete(w.recent, 0, w.eachSide+1)
	}
	w.recent = append(w.recent, sample)
	switch {
	case moment:
		w.kept = append(w.kept[:0], w.recent[max(0, len(w.recent)-w.eachSide-1):]...)
		w.wanted = w.eachSide
	case w.wanted > 0:
		w.kept = append(w.kept, sample)
		w.wanted--
	}
}
