package readings

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gridloop/gridloop/internal/table/mapping"
)

// notOnePhase is what a column of phases calls rows that can't be joined with a phase's.
var notOnePhase = []string{"", "total", "sum", "all", "abc", "avg", "average", "n", "neutral"}

// checkPhases fails if a meter's column has a total, which would count twice, or a neutral,
// which would pass for a sag, among its phases.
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
