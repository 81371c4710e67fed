package web

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/gridloop/gridloop/internal/prose"
)

const maxFindings = 6

// level is how much something needs an operator.
type level int

const (
	fine   level = iota
	notice       // worth knowing, while all is well
	warning
	critical
)

// MarshalText implements encoding.TextMarshaler.
func (l level) MarshalText() ([]byte, error) {
	return []byte([...]string{"ok", "notice", "warning", "critical"}[l]), nil
}

// verdict says whether all is well, and if not, what is wrong.
type verdict struct {
	Level    level  `json:"level"`
	Headline string `json:"headline"`
	// Findings are those besides the headline, the worst first.
	Findings list[finding] `json:"findings"`

	found []finding
}

type finding struct {
	Level level  `json:"level"`
	Text  string `json:"text"`
}

func (v *verdict) add(l level, format string, args ...any) {
	v.found = append(v.found, finding{l, fmt.Sprintf(format, args...)})
}

// addAbout adds one finding about all the names, if there are any.
func (v *verdict) addAbout(l level, text string, names []string) {
	if len(names) > 0 {
		v.add(l, "%s: %s.", text, prose.List(names, 3))
	}
}

// conclude makes the worst finding the headline.
func (v *verdict) conclude() {
	rest := v.found
	slices.SortStableFunc(rest, func(a, b finding) int { return cmp.Compare(b.Level, a.Level) })
	v.Level, v.Headline = fine, "All is well"
	if len(rest) > 0 && rest[0].Level >= warning {
		v.Level, v.Headline, rest = rest[0].Level, rest[0].Text, rest[1:]
	}
	v.Findings = firstOf(rest, maxFindings)
}
