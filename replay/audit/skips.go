package audit

import (
	"context"
	"slices"
	"strings"

	"github.com/gridloop/gridloop/wire"
)

// skips holds what each unit left out when it was overloaded.
type skips map[string][]wire.Skipped

// skips takes a pass of its own, since a unit says what it skipped only afterwards.
func (r *Recording) skips(ctx context.Context) (skips, error) {
	all, prefix := skips{}, wire.Skipped{}.Subject()
	for l, err := range r.lines(ctx) {
		if err != nil {
			return nil, err
		}
		if e := l.Entry; e != nil && strings.HasPrefix(e.Subject, prefix) {
			decoded, _ := wire.Decode(e.Subject, e.payload())
			if s, ok := decoded.(wire.Skipped); ok && s.Unit == e.Cause.Unit {
				all[s.Unit] = append(all[s.Unit], s)
			}
		}
	}
	return all, nil
}

// cover reports whether the unit left e out.
func (s skips) cover(unit string, e *entry) bool {
	return slices.ContainsFunc(s[unit], func(s wire.Skipped) bool { return s.From <= e.Sequence && e.Sequence <= s.To }) && wire.Superseded(e.Subject)
}
