package table

import (
	"fmt"
	"strings"
	"time"
)

// Days is an inclusive range of dates, each held as its midnight UTC.
// The zero value stands for every day.
type Days struct{ First, Last time.Time }

// ParseDays reads "YYYY-MM-DD", two such dates joined by "..", or "" for every day.
func ParseDays(s string) (Days, error) {
	if s == "" {
		return Days{}, nil
	}
	from, to, isRange := strings.Cut(s, "..")
	if !isRange {
		to = from
	}
	first, firstErr := time.Parse(time.DateOnly, strings.TrimSpace(from))
	last, lastErr := time.Parse(time.DateOnly, strings.TrimSpace(to))
	switch {
	case firstErr != nil || lastErr != nil:
		return Days{}, fmt.Errorf("%q is not a date YYYY-MM-DD or a range YYYY-MM-DD..YYYY-MM-DD", s)
	case last.Before(first):
		return Days{}, fmt.Errorf("%q ends before it starts", s)
	}
	return Days{first, last}, nil
}

// All reports whether d stands for every day.
func (d Days) All() bool { return d.First.IsZero() }

// Contains reports whether a date is one of the days.
func (d Days) Contains(date time.Time) bool {
	return d.All() || !date.Before(d.First) && !date.After(d.Last)
}

func (d Days) String() string {
	if d.First.Equal(d.Last) {
		return d.First.Format(time.DateOnly)
	}
	return d.First.Format(time.DateOnly) + ".." + d.Last.Format(time.DateOnly)
}
