package readings

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gridloop/gridloop/internal/table/mapping"
)

// notOnePhase lists the labels in a column of phases that mean a total, a mean or the neutral.
var notOnePhase = []string{"", "total", "sum", "all", "abc", "avg", "average", "n", "neutral"}

// checkPhases fails if a meter has rows for a total or for the neutral beside those of its phases. A total
// would count the power twice, and the neutral's voltage would look like a sag.
func (r *reader) checkPhases(*File) error {
	type owner struct {
		place, meter string
		field        *mapping.Field
	}
	first := map[owner]meterKey{}
	for _, s := range r.sources {
		o := owner{s.place, s.id, s.Field}
		other, several := first[o]
		if !several {
			first[o] = s.meterKey
			continue
		}
		for _, k := range []meterKey{other, s.meterKey} {
			if slices.Contains(notOnePhase, strings.ToLower(k.phase)) {
				return fmt.Errorf("column %v has rows of phase %q beside those of single phases%s; keep one or the other in %s",
					s.Field, k.phase, meterKey{place: k.place, id: k.id}.at(), r.Name("mapping"))
			}
		}
	}
	return nil
}
