package report

import "slices"

// A window keeps the samples on either side of one moment in a stream, where a
// later moment may take its place at any time.
type window[T any] struct {
	reach  int // samples kept on each side
	recent []T // the newest, at least reach+1 once there are so many
	kept   []T
	wanted int // samples still to keep after the moment
}

// add appends a sample, and centres the window on it if moment is set.
func (w *window[T]) add(sample T, moment bool) {
	if len(w.recent) > 2*w.reach {
		w.recent = slices.Delete(w.recent, 0, w.reach+1)
	}
	w.recent = append(w.recent, sample)
	switch {
	case moment:
		w.kept = append(w.kept[:0], w.recent[max(0, len(w.recent)-w.reach-1):]...)
		w.wanted = w.reach
	case w.wanted > 0:
		w.kept = append(w.kept, sample)
		w.wanted--
	}
}
