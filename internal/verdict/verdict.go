// Package verdict holds what a reader should learn first from a result: whether it is good, and if
// not, what went wrong. The terminal and the report's page both open with one.
package verdict

import (
	"cmp"
	"slices"
	"strings"

	"github.com/gridloop/gridloop/internal/prose"
)

// A Grade says how one aspect of a result turned out. A greater one is worse.
type Grade int

// The grades.
const (
	Good Grade = iota
	// Doubtful needs a look, though it is not plainly a failure.
	Doubtful
	Bad
)

// String returns the word that stands beside a finding.
func (g Grade) String() string { return [...]string{Good: "ok", Doubtful: "check", Bad: "failed"}[g] }

// A Finding judges one aspect of a result.
type Finding struct {
	Topic string // in a word or two, such as "Feeder"
	Grade Grade
	// Clause says what happened, with no figures, as a part of the verdict's sentence: "the feeder
	// stayed within its limits".
	Clause string
	// Evidence gives the figures, what they are held to and the worst moment, in whole sentences.
	Evidence string
	// Remedy says what to change, in whole sentences. It may be empty.
	Remedy string
}

// A Verdict is some findings, the worst first.
type Verdict []Finding

// Of sorts findings into a verdict. Those of the same grade keep their order, so give the gravest first.
func Of(findings ...Finding) Verdict {
	return slices.SortedStableFunc(slices.Values(findings), func(a, b Finding) int { return cmp.Compare(b.Grade, a.Grade) })
}

// Grade returns the grade of the worst finding.
func (v Verdict) Grade() Grade {
	if len(v) == 0 {
		return Good
	}
	return v[0].Grade
}

// Headline sums the findings up in a sentence on what went wrong, and another on what went well.
func (v Verdict) Headline() string {
	var faults, successes []string
	for _, f := range v {
		if f.Grade == Good {
			successes = append(successes, f.Clause)
		} else {
			faults = append(faults, f.Clause)
		}
	}
	if len(faults) == 0 || len(successes) == 0 {
		return sentence(slices.Concat(faults, successes))
	}
	return sentence(faults) + " However, " + join(successes) + "."
}

func sentence(clauses []string) string {
	if len(clauses) == 0 {
		return ""
	}
	return prose.Capitalize(join(clauses)) + "."
}

// join lists clauses as "a, b, and c". A clause may have an "and" of its own, so the comma stays.
func join(clauses []string) string {
	last := len(clauses) - 1
	if last == 0 {
		return clauses[0]
	}
	return strings.Join(clauses[:last], ", ") + ", and " + clauses[last]
}
