package readings

import (
	"cmp"
	"fmt"
	"slices"
	"time"
)

// A Series is one quantity at one place, in strictly increasing time.
type Series []point

type point struct {
	unixMilli int64
	value     float64
}

func (p point) time() time.Time { return time.UnixMilli(p.unixMilli).UTC() }

// Reading returns the time and the value of reading i.
func (s Series) Reading(i int) (time.Time, float64) { return s[i].time(), s[i].value }

// At returns the value at t, interpolated linearly. Outside the span it returns the
// nearest reading. The series must not be empty.
func (s Series) At(t time.Time) float64 {
	ms := t.UnixMilli()
	i, exact := slices.BinarySearchFunc(s, ms, func(p point, ms int64) int { return cmp.Compare(p.unixMilli, ms) })
	switch {
	case exact || i == 0:
		return s[i].value
	case i == len(s):
		return s[i-1].value
	}
	a, b := s[i-1], s[i]
	return a.value + (b.value-a.value)*float64(ms-a.unixMilli)/float64(b.unixMilli-a.unixMilli)
}

// order sorts the points and merges repeats, which must agree.
func (s *Series) order() error {
	points := *s
	slices.SortFunc(points, func(a, b point) int { return cmp.Compare(a.unixMilli, b.unixMilli) })
	points = slices.Compact(points)
	for i := 1; i < len(points); i++ {
		if points[i].unixMilli == points[i-1].unixMilli {
			return fmt.Errorf("two readings differ for %s", points[i].time().Format(time.RFC3339Nano))
		}
	}
	*s = points
	return nil
}

// interval returns the median time between readings.
func (s Series) interval() time.Duration {
	if len(s) < 2 {
		return 0
	}
	steps := make([]int64, len(s)-1)
	for i := range steps {
		steps[i] = s[i+1].unixMilli - s[i].unixMilli
	}
	slices.Sort(steps)
	return time.Duration(steps[(len(steps)-1)/2]) * time.Millisecond
}

type gap struct{ from, to time.Time }

func (g gap) length() time.Duration { return g.to.Sub(g.from) }

// gaps counts the stretches in which a reading is missing, and returns the longest. One is also missing if the
// series starts or ends more than slowest, the longest interval in the file, inside the file's own start and
// end.
func (s Series) gaps(start, end time.Time, slowest time.Duration) (n int, longest gap) {
	if len(s) == 0 {
		return 0, gap{}
	}
	check := func(g gap, allowed time.Duration) {
		if g.length() <= allowed {
			return
		}
		n++
		if g.length() > longest.length() {
			longest = g
		}
	}
	check(gap{start, s[0].time()}, slowest)
	allowed := s.interval() * 3 / 2
	for i, p := range s[1:] {
		check(gap{s[i].time(), p.time()}, allowed)
	}
	check(gap{s[len(s)-1].time(), end}, slowest)
	return n, longest
}
