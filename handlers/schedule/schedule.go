// Package schedule keeps the capacity that a fleet or a portfolio has been awarded.
//
// This package serves the gridloop command, and is not meant for other programs.
package schedule

import (
	"fmt"
	"slices"
	"time"

	"github.com/gridloop/gridloop/wire"
)

// maxAwards bounds the schedule: two months of five-minute periods.
const maxAwards = 20_000

// Awards is the schedule of awarded capacity: periods in order, none overlapping.
type Awards []award

type award struct {
	Start      time.Time `json:"start"`
	End        time.Time `json:"end"`
	CapacityKW float64   `json:"capacity_kw"`
}

// WithinRating refuses an award that is above the rating of its holder, "fleet" or "portfolio".
func WithinRating(m wire.Award, holder string, ratingKW float64) error {
	for i, p := range m.Periods {
		if *p.CapacityKW > ratingKW {
			return fmt.Errorf("periods[%d].capacity_kw is %g, more than the %s's rating of %.0f kW: is it in W?", i, *p.CapacityKW, holder, ratingKW)
		}
	}
	return nil
}

// Withdraw drops the periods that are above the rating of their holder, which may have shrunk since
// they were awarded. It returns an error that describes those that had yet to end, or nil.
func (a *Awards) Withdraw(holder string, ratingKW float64, now time.Time) error {
	count, greatestKW := 0, 0.0
	*a = slices.DeleteFunc(*a, func(p award) bool {
		tooLarge := p.CapacityKW > ratingKW
		if tooLarge && p.End.After(now) {
			count, greatestKW = count+1, max(greatestKW, p.CapacityKW)
		}
		return tooLarge
	})
	if count == 0 {
		return nil
	}
	return fmt.Errorf("withdrawn: %d awarded period(s) of up to %g kW, since the %s is now rated at %.0f kW", count, greatestKW, holder, ratingKW)
}

// Enter adds an award, and drops the periods that ended a day before both the party's clock and
// the last step. One stray timestamp thus can't wipe the schedule. After an error it is unchanged.
func (a *Awards) Enter(m wire.Award, now, lastStep time.Time) error {
	var next Awards
	if !m.Replace {
		past := slices.MinFunc([]time.Time{now, lastStep}, time.Time.Compare).Add(-24 * time.Hour)
		next = slices.Clone((*a)[a.firstAfter(past):])
	}
	for _, p := range m.Periods {
		next = next.insert(award{p.Start.UTC(), p.End.UTC(), *p.CapacityKW})
	}
	if len(next) > maxAwards {
		return fmt.Errorf("the schedule would have %d periods, over the limit of %d", len(next), maxAwards)
	}
	*a = next
	return nil
}

// insert cuts room for p out of the periods that it overlaps.
func (a Awards) insert(p award) Awards {
	from := a.firstAfter(p.Start)
	to := from
	for to < len(a) && a[to].Start.Before(p.End) {
		to++
	}
	pieces := Awards{p}
	if from < to {
		if first := a[from]; first.Start.Before(p.Start) {
			pieces = Awards{{first.Start, p.Start, first.CapacityKW}, p}
		}
		if last := a[to-1]; last.End.After(p.End) {
			pieces = append(pieces, award{p.End, last.End, last.CapacityKW})
		}
	}
	return slices.Replace(a, from, to, pieces...)
}

// firstAfter returns the index of the first period that ends after t.
func (a Awards) firstAfter(t time.Time) int {
	i, _ := slices.BinarySearchFunc(a, t, func(p award, t time.Time) int {
		if p.End.After(t) {
			return 1
		}
		return -1
	})
	return i
}

// At returns the capacity awarded for t, and reports false if there is none.
func (a Awards) At(t time.Time) (float64, bool) {
	if i := a.firstAfter(t); i < len(a) && !a[i].Start.After(t) {
		return a[i].CapacityKW, true
	}
	return 0, false
}
