package web

import (
	"cmp"
	"slices"

	"github.com/gridloop/gridloop/internal/prose"
)

const maxFindings = 6

// level is how urgently something needs an operator.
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

// verdict is the banner at the top of the page. It says whether all is well, and if not, what is wrong.
type verdict struct {
	Level level `json:"level"`
	// Headline is the worst finding. The page sets its first sentence in large type.
	Headline string `json:"headline"`
	advice          // about the headline
	// Findings are those besides the headline, the worst first.
	Findings list[finding] `json:"findings"`

	all []finding // in the order in which the panels added them
}

// A finding is one thing that an operator should know.
type finding struct {
	Level level  `json:"level"`
	Text  string `json:"text"`
	advice
}

// advice goes with a finding, in whole sentences for someone who has not read the manual.
type advice struct {
	// Effect is what the finding means for the devices.
	Effect string `json:"effect,omitempty"`
	// Action is what to do next.
	Action string `json:"action,omitempty"`
}

// uncommanded is the Effect of everything that stops a fleet's commands.
const uncommanded = "The devices get no commands: thermostats run by themselves, batteries go idle and vehicles charge at full power."

func (v *verdict) add(l level, text string, a advice) {
	v.all = append(v.all, finding{l, text, a})
}

// addAbout adds one finding about all the names, such as "Data has stopped: a, b and 7 more."
// It adds nothing if there are no names.
func (v *verdict) addAbout(names []string, f finding) {
	if len(names) > 0 {
		v.add(f.Level, f.Text+": "+prose.List(names, 3)+".", f.advice)
	}
}

// conclude makes the worst finding the headline, unless it is only a notice.
func (v *verdict) conclude() {
	rest := v.all
	slices.SortStableFunc(rest, func(a, b finding) int { return cmp.Compare(b.Level, a.Level) })
	worst := finding{Level: fine, Text: "All is well"}
	if len(rest) > 0 && rest[0].Level >= warning {
		worst, rest = rest[0], rest[1:]
	}
	v.Level, v.Headline, v.advice = worst.Level, worst.Text, worst.advice
	v.Findings = firstOf(rest, maxFindings)
}
