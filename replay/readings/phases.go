package readings

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gridloop/gridloop/internal/table"
)

// notOnePhase is what a column of phases calls rows that can't be joined with a phase's.
var notOnePhase = []string{"", "total", "sum", "all", "abc", "avg", "average", "n", "neutral"}

// findPhase returns the column that names each row's phase, or -1. One of angles does not.
func findPhase(t *table.Reader) int {
	for _, c := range t.Find("phase", "phase_id", "phase_name") {
		isAngle := func(row table.Row) bool {
			return !row.Missing(c.Index) && !slices.Contains([]string{"0", "1", "2", "3"}, placeID(row.Text(c.Index)))
		}
		if c.Kind != table.Number || !slices.ContainsFunc(t.Head(), isAngle) {
			return c.Index
		}
	}
	return -1
}

// checkPhases fails if a meter's column has a total, which would count twice, or a neutral,
// which would pass for a sag, among its phases.
func (l *layout) checkPhases(*File) error {
	if l.phase < 0 {
		return nil
	}
	type owner struct {
		place, meter string
		column       int
	}
	first := map[owner]meterKey{}
	for s := range l.sources(anyColumn) {
		o := owner{s.place, s.id, s.column.Index}
		other, several := first[o]
		if !several {
			first[o] = s.meterKey
			continue
		}
		for _, k := range []meterKey{other, s.meterKey} {
			if slices.Contains(notOnePhase, strings.ToLower(k.phase)) {
				return fmt.Errorf("column %v has rows of phase %q beside those of single phases%s; remove one or the other",
					s.column.Column, k.phase, meterKey{place: k.place, id: k.id}.at())
			}
		}
	}
	return nil
}
