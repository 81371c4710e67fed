package table

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// unitSpelling matches the units whose capitals don't start a word, with the letter after them.
var unitSpelling = regexp.MustCompile(`([kKM](?:W[hH]?|VA[rR]?[hH]?|V)|VA[rR][hH]?|mHz)([^a-z]|$)`)

// A Term is a word of a heading, in lower case, with its place in the heading's bytes.
type Term struct {
	Word       string
	Start, End int
}

// SplitTerms returns the runs of letters and digits in a text. With capitals, a capital letter
// also starts a term, as in "kWhDelivered" and "UTCStart".
func SplitTerms(text string, capitals bool) []Term {
	text = unitSpelling.ReplaceAllStringFunc(text, func(match string) string {
		unit := unitSpelling.FindStringSubmatch(match)[1]
		return strings.ToUpper(unit[:1]) + strings.ToLower(unit[1:]) + match[len(unit):]
	})
	var terms []Term
	start, previous := -1, ' '
	end := func(at int) {
		if start >= 0 {
			terms = append(terms, Term{strings.ToLower(text[start:at]), start, at})
		}
		start = -1
	}
	for i, r := range text {
		lowerFollows := i+1 < len(text) && text[i+1] >= 'a' && text[i+1] <= 'z'
		besideLower := unicode.IsLower(previous) || lowerFollows
		startsWord := capitals && unicode.IsUpper(r) && besideLower
		inWord := unicode.IsLetter(r) || unicode.IsDigit(r)
		if startsWord || !inWord {
			end(i)
		}
		if inWord && start < 0 {
			start = i
		}
		previous = r
	}
	end(len(text))
	return terms
}

// Terms is like [Column.Words], but also divides words at their capitals.
func (c Column) Terms() []string {
	var list []string
	for _, t := range SplitTerms(c.Name, true) {
		list = append(list, t.Word)
	}
	return list
}

// HasWord reports whether one of the column's terms or words is among some in lower case.
func (c Column) HasWord(list ...string) bool {
	return slices.ContainsFunc(append(c.Terms(), c.Words()...), func(w string) bool { return slices.Contains(list, w) })
}
