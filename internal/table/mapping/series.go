package mapping

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/table"
)

// A Point is a value, with the line that it is from.
type Point struct {
	UnixMicro int64
	Value     float64
	Line      int
}

// Time returns the point's time, in UTC.
func (p Point) Time() time.Time { return time.UnixMicro(p.UnixMicro).UTC() }

// Point returns a value with the record's time and line.
func (r Record) Point(value float64) Point { return Point{r.Time.UnixMicro(), value, r.Line} }

// Move adds to a point's time.
func (p *Point) Move(by time.Duration) { p.UnixMicro += by.Microseconds() }

// A Series is one quantity over time.
type Series []Point

// Order sorts a series that was read from t by time, and merges points with the same time, which must agree.
// What names the quantity in the error.
func (t *Table) Order(s Series, what Role) (Series, error) {
	slices.SortStableFunc(s, func(a, b Point) int { return cmp.Compare(a.UnixMicro, b.UnixMicro) })
	for i := 1; i < len(s); i++ {
		if a, b := s[i-1], s[i]; a.UnixMicro == b.UnixMicro && a.Value != b.Value {
			return nil, &table.Error{Path: t.Reader.Path, Line: b.Line, Err: fmt.Errorf("line %d has another %s for the same time; %s", a.Line, what, t.ConflictRemedy())}
		}
	}
	return slices.CompactFunc(s, func(a, b Point) bool { return a.UnixMicro == b.UnixMicro }), nil
}

// At returns the value of an ordered series at a time, interpolated linearly. Outside its span it
// returns the nearest value. The series must not be empty.
func (s Series) At(t time.Time) float64 {
	i, exact := slices.BinarySearchFunc(s, t, func(p Point, t time.Time) int { return p.Time().Compare(t) })
	switch {
	case exact || i == 0:
		return s[i].Value
	case i == len(s):
		return s[i-1].Value
	}
	a, b := s[i-1], s[i]
	return a.Value + (b.Value-a.Value)*float64(t.Sub(a.Time()))/float64(b.Time().Sub(a.Time()))
}

// Interval returns the median time between the points of an ordered series, or 0 if it has one.
func (s Series) Interval() time.Duration {
	var steps []time.Duration
	for i := 1; i < len(s); i++ {
		steps = append(steps, s[i].Time().Sub(s[i-1].Time()))
	}
	return medianStep(steps)
}

func medianStep(steps []time.Duration) time.Duration {
	if len(steps) == 0 {
		return 0
	}
	slices.Sort(steps)
	return steps[(len(steps)-1)/2]
}

// A Tally counts rows of some sort, for a note.
type Tally struct{ Count, FirstLine int }

// Add counts a line.
func (t *Tally) Add(line int) {
	t.Count++
	if t.Count == 1 {
		t.FirstLine = line
	}
}

// Note returns a note that says what the rows are, or none if there are no rows.
func (t Tally) Note(what string) []string {
	if t.Count == 0 {
		return nil
	}
	return []string{fmt.Sprintf("%s: %d, the first on line %d", what, t.Count, t.FirstLine)}
}
