package controls

import (
	"fmt"
	"strings"

	"github.com/gridloop/gridloop/internal/grid"
)

// Find returns the regulator or capacitor with a name, which may be in any case and lack its class.
func Find(all []grid.Control, name string) (int, error) {
	found := -1
	for i, c := range all {
		_, bare, _ := strings.Cut(c.ID, ".")
		switch {
		case c.Kind == grid.Direction:
		case strings.EqualFold(name, c.ID):
			return i, nil
		case !strings.EqualFold(name, bare):
		case found >= 0:
			return 0, fmt.Errorf("control %q may be %s or %s; give its class too", name, all[found].ID, c.ID)
		default:
			found = i
		}
	}
	if found < 0 {
		return 0, fmt.Errorf("the feeder has no regulated transformer or switched capacitor %q", name)
	}
	return found, nil
}
