package meters

import (
	"fmt"
	"slices"

	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/wire"
)

// DropMisplaced takes out of a table the rows that can't be given a bus, and says why. Those are the
// rows of unknown buses, and the copies of a row. Where the rows of one bus differ, nothing shows which
// is right, so all of them go. It changes no slice of the caller's.
func DropMisplaced(model grid.Model, names *wire.Names, columns ...*wire.Column) error {
	var why error
	var dropped []bool // by row, and nil while none is
	drop := func(row int, reason error) {
		if why == nil {
			why, dropped = reason, make([]bool, len(*names))
		}
		dropped[row] = true
	}
	firstRow := slices.Repeat([]int{-1}, len(model.Buses()))
	for row, name := range *names {
		bus, known := model.Index(name)
		switch {
		case !known:
			drop(row, fmt.Errorf("bus[%d]: the feeder has no bus %q", row, name))
		case firstRow[bus] < 0:
			firstRow[bus] = row
		default:
			first, reason := firstRow[bus], fmt.Errorf("bus[%d]: bus %q appears twice", row, name)
			drop(row, reason)
			if slices.ContainsFunc(columns, func(c *wire.Column) bool { return c.At(row) != c.At(first) }) {
				drop(first, reason)
			}
		}
	}
	if why == nil {
		return nil
	}
	*names = without(*names, dropped)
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
