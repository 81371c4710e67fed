package grid

import (
	"fmt"

	"github.com/gridloop/gridloop/internal/prose"
)

// A DivergedError reports load that the feeder can't carry.
type DivergedError struct {
	Samples int      // how many samples have no solution
	Buses   []string // where voltage collapses in any of them
}

func (e *DivergedError) Error() string {
	samples := ""
	if e.Samples > 1 {
		samples = fmt.Sprintf(" for %d samples", e.Samples)
	}
	return fmt.Sprintf("the power flow does not converge%s: voltage collapses at %s", samples, NameBuses(e.Buses))
}

// NameBuses names buses for a message, as in "buses 4, 5 and 9", cutting a
// long list short.
func NameBuses(ids []string) string {
	switch len(ids) {
	case 0:
		return "no bus"
	case 1:
		return "bus " + ids[0]
	}
	return "buses " + prose.List(ids, 24)
}
