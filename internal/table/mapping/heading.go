package mapping

import (
	"cmp"
	"slices"
	"strings"
)

// A heading is what a column's name says of a voltage or a power. "Bus 18 min voltage (V)" gives
// a place, a statistic, the role and the unit. Its Role is empty if it names neither.
type heading struct {
	Use
	// tariff tells apart registers that add up, such as those of day and night.
	tariff string
	// unclear is whether it has words that are not understood.
	unclear bool
	// foreign is whether it names some other quantity.
	foreign bool
	// weakPhase is whether the phase is a bare letter or digit, which could also be a place.
	weakPhase bool
	// spelledOut is whether the role comes from a word or a unit, and not from a single letter.
	spelledOut bool
}

// ownHeading interprets a heading on the assumption that it names no place, so that every word describes the
// quantity.
func ownHeading(name string) heading {
	terms, _ := termsOf(name, true)
	h := interpret(terms)
	h.foreign = h.foreign || strings.Contains(name, "%")
	if h.foreign {
		h.Role = ""
	}
	return h
}

// interpret adds up the meanings of some terms.
func interpret(terms []term) heading {
	var h heading
	var otherQuantities, nominal bool
	lines := 0
	for i, t := range terms {
		after := func(c class) bool { return i > 0 && terms[i-1].class == c }
		switch {
		case after(tariffWord) && (isDigits(t.Word) || t.class == maybePhase):
			h.tariff += t.Word
		case t.class == quantityWord:
			wordReplacesLetter := !h.spelledOut && len(t.Word) > 1
			if h.Role == "" || t.value == string(Reactive) || wordReplacesLetter {
				h.Role = Role(t.value)
			}
			h.spelledOut = h.spelledOut || len(t.Word) > 1
		case t.class == unitWord:
			h.Unit, h.spelledOut = t.value, true
		case t.class == flowWord:
			h.Flow = t.value
		case t.class == statisticWord && t.value == mean:
			h.Statistic = cmp.Or(h.Statistic, mean)
		case t.class == statisticWord:
			h.Statistic = t.value
		case t.class == phaseWord, t.class == maybePhase && h.Phase == "":
			h.Phase, h.weakPhase = t.value, t.class == maybePhase && !after(phaseLabel)
		case t.class == tariffWord:
			h.tariff += t.Word
		case t.class == nominalWord:
			nominal = true
		case t.Word == "line" || t.Word == "l" || t.class == phaseLabel:
			lines++
		case t.class == notAReading, t.class == neutralWord && h.Phase == "" && lines == 0:
			h.foreign = true
		case t.class == otherQuantity:
			otherQuantities = true
		case t.class == unknownWord, t.Word == "in" && i == 0, t.class == maybePhase, t.class == busLabel:
			h.unclear = true
		}
	}
	h.foreign = h.foreign || otherQuantities && h.Unit == ""
	h.settleRole()
	if lines == 2 && h.Phase == "" && h.Role == Voltage {
		h.Phase = "1.2" // as in "line to line"
	}
	switch {
	case nominal && h.Role == Voltage:
		h.Use = Use{Role: Nominal, Unit: h.Unit}
	case nominal:
		h.unclear = true
	}
	return h
}

// settleRole lets the unit overrule the words, and drops what doesn't suit the role.
func (h *heading) settleRole() {
	switch {
	case h.Unit == "pu" && h.Role != "" && h.Role != Voltage:
		h.Unit = "" // a power in p.u. has no size
	case h.Unit == "pu" || strings.HasSuffix(h.Unit, "V"):
		h.Role = Voltage
	case strings.Contains(h.Unit, "var"), h.Unit != "" && h.Role == Reactive:
		h.Role, h.Unit = Reactive, asReactive(h.Unit)
	case h.Unit != "":
		h.Role = Power
	}
	if h.Role == Voltage {
		h.Flow = ""
		return
	}
	if isExtreme := h.Statistic == Min || h.Statistic == Max; isExtreme && h.IsEnergy() {
		h.tariff += h.Statistic // as in "peak kWh"
	} else if isExtreme {
		h.unclear = true
	}
	h.Statistic = ""
}

// placedHeading interprets a heading on the assumption that it names a place, as "Oak Street kW" does. Known
// words count only at either end, and what lies between them is the place.
func placedHeading(name string) heading {
	coarse, fine := cutPlace(termsOf(name, false)), cutPlace(termsOf(name, true))
	detailsDiffer := fine.Phase != coarse.Phase || fine.Statistic != coarse.Statistic
	saysMore := fine.Flow != coarse.Flow || fine.Role == Voltage && detailsDiffer
	if fine.Role != "" && (coarse.Role == "" || saysMore) {
		return fine
	}
	return coarse
}

// cutPlace strips the known terms from both ends of a heading and interprets them. The rest of text becomes
// the Place.
func cutPlace(terms []term, text string) heading {
	isVoltage := interpret(terms).Role == Voltage
	hasQuantity := slices.ContainsFunc(terms, func(t term) bool { return t.class == quantityWord })
	from, to := 0, len(terms)
	// known reports whether term i, at one end of what is left, is no part of the place.
	known := func(i int) bool {
		follows := func(c class) bool { return i > from && terms[i-1].class == c }
		switch t, alone := terms[i], to-from == 1; t.class {
		case quantityWord:
			return t.Word != "u" || i == 0
		case unitWord:
			return true
		case flowWord:
			return len(t.Word) > len("del") || t.value == netFlow // "Del Mar" is a place
		case modifierWord:
			return hasQuantity
		case statisticWord:
			return isVoltage
		case phaseWord:
			return !alone && i > from
		case phaseLabel:
			return i > from
		case maybePhase:
			isLetterAfterVoltage := isVoltage && follows(quantityWord) && !isDigits(t.Word)
			return i > from+1 && (follows(phaseLabel) || isLetterAfterVoltage)
		}
		return false
	}
	for from < to && known(from) {
		from++
	}
	for from < to && known(to-1) {
		to--
	}
	h := interpret(slices.Concat(terms[:from], terms[to:]))
	if from+1 < to && terms[from].class == busLabel {
		from++
	}
	if from < to {
		h.Place = text[terms[from].Start:terms[to-1].End]
	}
	h.weakPhase = false
	return h
}
