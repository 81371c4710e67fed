package audit

import (
	"context"
	"slices"
	"strings"

	"github.com/gridloop/gridloop/wire"
)

// skips holds what each unit left out: when it was overloaded, and because of a panic.
type skips struct {
	overloaded map[string][]wire.Skipped
	panicked   map[cause]bool
}

// skips reads the whole recording to find what the units left out. That takes a pass of its own,
// since a unit says what it skipped only afterwards.
func (r *Recording) skips(ctx context.Context) (skips, error) {
	all := skips{map[string][]wire.Skipped{}, map[cause]bool{}}
	skipped, rejected := wire.Skipped{}.Subject(), wire.Rejected{}.Subject()
	for l, err := range r.lines(ctx) {
		if err != nil {
			return all, err
		}
		e := l.Entry
		relevant := e != nil && (strings.HasPrefix(e.Subject, skipped) || strings.HasPrefix(e.Subject, rejected))
		if !relevant {
			continue
		}
		decoded, _ := wire.Decode(e.Subject, e.payload())
		if s, ok := decoded.(wire.Skipped); ok && s.Unit == e.Cause.Unit {
			all.overloaded[s.Unit] = append(all.overloaded[s.Unit], s)
		}
		if m, ok := decoded.(wire.Rejected); ok && m.Panicked {
			all.panicked[e.Cause] = true
		}
	}
	return all, nil
}

// cover reports whether the unit left e out.
func (s skips) cover(unit string, e *entry) bool {
	covers := func(s wire.Skipped) bool { return s.From <= e.Sequence && e.Sequence <= s.To }
	overloaded := slices.ContainsFunc(s.overloaded[unit], covers) && wire.Superseded(e.Subject)
	return overloaded || s.panicked[cause{unit, e.Sequence}]
}
