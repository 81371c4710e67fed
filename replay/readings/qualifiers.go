package readings

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/gridloop/gridloop/internal/table"
)

// A direction is the way that a column's power flows, as the utility sees it.
type direction int

const (
	unstated direction = iota
	net
	delivered // to the customer
	received
)

const statistics = `min(?:imum)?|max(?:imum)?|avg|average|mean|rms`

var (
	directionWord = regexp.MustCompile(`(?i)(^|` + between + `|wh?|varh?|energy)(?:(deliver(?:ed|y)|import(?:ed)?)|(received|export(?:ed)?)|(net))($|` + between + `|[km]?wh?|[km]?var|energy)`)
	// Abbreviations count only in a heading that has nothing else, since "Del Mar" is a place.
	directionAbbreviation = regexp.MustCompile(`(?i)^(?:([km]?(?:w|var)h?)` + between + `*(del|rec)|(del|rec)` + between + `*([km]?(?:w|var)h?))` + between + `*$`)

	statisticWord = regexp.MustCompile(`(?i)(^|` + between + `)(?:(?:v|volts|voltage)(?:` + statistics + `)|(?:` + statistics + `)(?:v|volts|voltage))($|` + between + `)`)
	statisticOnly = regexp.MustCompile(`(?i)(^|` + between + `)(?:` + statistics + `)($|` + between + `)`)
	phaseOfPlace  = regexp.MustCompile(`(?i)(.` + between + `)(?:v|volts|voltage)` + between + `+(?:phase` + between + `*)?(?:[abc]|l[123])($|` + between + `)`)

	ownQualifier = `(?:` + statistics + `|low(?:est)?|high(?:est)?|inst|phase|ph|ab|bc|ca|[abc]n?|l?[123]n?|voltage|volts?|vm|k?v|pu|perunit)`
	ownVoltage   = regexp.MustCompile(`^` + ownQualifier + `*(?:voltage|volts?|vm|k?v|pu|perunit)` + ownQualifier + `*$`)
)

// parseQualified is parseHeading for names that may also give a power's direction, as
// "kWh Received" does, or say which of a place's voltages they hold, as "18 Vmin" does.
func parseQualified(name string) heading {
	whole := parseHeading(name)
	if rest, d := cutDirection(name); d != unstated {
		if h := parseHeading(rest); h.quantity == power || h.quantity == reactive {
			h.direction = d
			return h
		}
	}
	rest := statisticWord.ReplaceAllString(name, "${1}voltage$2")
	rest = statisticOnly.ReplaceAllString(rest, "$1$2")
	rest = phaseOfPlace.ReplaceAllString(rest, "${1}voltage$2")
	if h := parseHeading(strings.Trim(rest, " _")); rest != name && h.quantity == voltage {
		h.unit, h.partial = cmp.Or(h.unit, whole.unit), true
		return h
	}
	return whole
}

func cutDirection(name string) (rest string, d direction) {
	if m := directionAbbreviation.FindStringSubmatch(name); m != nil {
		if strings.EqualFold(m[2]+m[3], "del") {
			return m[1] + m[4], delivered
		}
		return m[1] + m[4], received
	}
	switch m := directionWord.FindStringSubmatch(name); {
	case m == nil:
		return name, unstated
	case m[2] != "":
		d = delivered
	case m[3] != "":
		d = received
	default:
		d = net
	}
	return directionWord.ReplaceAllString(name, "$1 $5"), d
}

// parseOwnVoltage reads a heading that names no place and is wholly about a voltage, such as
// "Va" or "Phase B min volts". "VA" is an apparent power unless the table has a phase B.
func parseOwnVoltage(c table.Column, hasPhaseB bool) (heading, bool) {
	words := c.Words()
	if !ownVoltage.MatchString(strings.Join(words, "")) || slices.Contains(words, "kva") || c.Is("va") && !hasPhaseB {
		return heading{}, false
	}
	whole := parseHeading(c.Name)
	h := heading{quantity: voltage, unit: whole.unit, partial: whole.quantity != voltage || whole.place != ""}
	for i, word := range words {
		if i > 0 || word != "v" {
			h.unit = cmp.Or(h.unit, units[word])
		}
	}
	return h, true
}
