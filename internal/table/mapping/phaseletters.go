package mapping

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// phaseLetters are the ways to name phases 1, 2 and 3 besides A, B and C.
var phaseLetters = []string{"rst", "ryb"}

// lastLetter matches the letter that ends a word, or that has only an N for the neutral after it.
var lastLetter = regexp.MustCompile(`(?i)([a-z])n?(?:[^a-z]|$)`)

// findPhaseLetters finds headings that differ only in the three letters of one of phaseLetters, as
// VR, VY and VB do. One such letter alone could be a place, so they count only as a full set.
func (t *Table) findPhaseLetters() {
	type frame struct{ before, after string }
	families := map[frame]map[rune]*Field{}
	for _, f := range t.unassigned(anyField) {
		name := f.heading()
		for _, match := range lastLetter.FindAllStringSubmatchIndex(name, -1) {
			key := frame{name[:match[2]], name[match[3]:]}
			if families[key] == nil {
				families[key] = map[rune]*Field{}
			}
			families[key][[]rune(strings.ToLower(name[match[2]:match[3]]))[0]] = f
		}
	}
	respelled, hasVoltage := map[*Field]string{}, false
	for key, family := range families {
		isNoPhase := func(letter rune) bool {
			return family[letter] == nil || t.IsPlace != nil && t.IsPlace(strings.ToUpper(string(letter)))
		}
		for _, letters := range phaseLetters {
			if len(family) != len(letters) || slices.ContainsFunc([]rune(letters), isNoPhase) {
				continue
			}
			for i, letter := range letters {
				name := strings.TrimSpace(fmt.Sprintf("%s L%d%s", key.before, i+1, key.after))
				respelled[family[letter]] = name
				hasVoltage = hasVoltage || ownHeading(name).Role == Voltage
			}
		}
	}
	// Powers alone may be those of three substations.
	if len(respelled) == 0 || !hasVoltage && !t.isLong() {
		return
	}
	for f, name := range respelled {
		f.respelled = name
	}
	t.notef("%s are taken for phases 1, 2 and 3", List(t.where(func(f *Field) bool { return f.respelled != "" })))
}
