package meters

import (
	"fmt"
	"slices"

	"github.com/gridloop/gridloop/wire"
)

// DropMisplaced takes out of a table the rows that can't be given a spot, and says why. Those are the
// rows of unknown buses or phases, and the copies of a row. Where the rows of one spot differ, nothing
// shows which is right, so all of them go. It changes no slice of the caller's.
func (s *Spots) DropMisplaced(names *wire.Names, phases *wire.Phases, columns ...*wire.Column) error {
	var why error
	var dropped []bool // by row, and nil while none is
	drop := func(row int, reason error) {
		if why == nil {
			why, dropped = reason, make([]bool, len(*names))
		}
		dropped[row] = true
	}
	// By the spot's number. Each row may add a spot.
	firstRow := slices.Repeat([]int32{-1}, len(s.found)+len(*names))
	for row, name := range *names {
		spot, err := s.Find(name, phases.At(row))
		switch {
		case err != nil:
			drop(row, fmt.Errorf("bus[%d]: %w", row, err))
		case firstRow[spot.number] < 0:
			firstRow[spot.number] = int32(row)
		default:
			first, reason := int(firstRow[spot.number]), fmt.Errorf("bus[%d]: bus %q appears twice", row, Describe(name, phases.At(row)))
			drop(row, reason)
			if slices.ContainsFunc(columns, func(c *wire.Column) bool { return c.At(row) != c.At(first) }) {
				drop(first, reason)
			}
		}
	}
	if why == nil {
		return nil
	}
	*names, *phases = without(*names, dropped), without(*phases, dropped)
	for _, c := range columns {
		*c = without(*c, dropped)
	}
	return fmt.Errorf("%w; rows left out: %d of %d", why, len(dropped)-len(*names), len(dropped))
}

func without[S ~[]E, E any](column S, dropped []bool) (kept S) {
	for row, cell := range column {
		if !dropped[row] {
			kept = append(kept, cell)
		}
	}
	return kept
}
