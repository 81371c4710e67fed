package mapping

import (
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/gridloop/gridloop/internal/table"
)

// A class is what a word in the heading of a voltage or a power can say.
type class int

const (
	unknownWord  class = iota
	quantityWord       // whose meaning is a Role
	modifierWord       // goes with a quantity, and adds nothing
	siteWord           // adds nothing to a meter's own heading, but may name a place
	neutralWord
	fillerWord    // adds nothing
	unitWord      // whose meaning is a unit
	flowWord      // Import, Export or netFlow
	statisticWord // Min, Max or mean
	phaseWord     // names a phase wherever it stands, as L1 does
	maybePhase    // a letter or a digit, which could also be a place
	phaseLabel    // makes a phase of the letter or digit after it
	tariffWord    // one of several registers that add up
	busLabel      // stands before a place's name
	nominalWord
	otherQuantity // of a column that is no reading, unless a unit says so
	notAReading   // of one that is none even then
)

const (
	netFlow = "net"
	mean    = "mean"
)

type meaning struct {
	class class
	value string
}

var vocabulary = func() map[string]meaning {
	v := map[string]meaning{}
	add := func(c class, value, words string) {
		for word := range strings.FieldsSeq(words) {
			v[word] = meaning{c, value}
		}
	}
	add(quantityWord, string(Voltage), "v u vm voltage voltages vrms urms vac vmag spannung spanning tension tensione")
	add(quantityWord, string(Power), "p power load demand energy usage consumption leistung wirkleistung verbrauch verbruik vermogen puissance energie")
	add(quantityWord, string(Reactive), "q reactive react reactief blindleistung")
	add(modifierWord, "", "active act actief real global total value volume reading state magnitude")
	add(fillerWord, "", "tot sum inst instantaneous ac electric electricity interval in of to l ln read hh per half hour")
	add(siteWord, "", "grid meter mains line")
	add(neutralWord, "", "n neutral")
	add(flowWord, Import, "import imported delivered delivery del offtake afname bezug")
	add(flowWord, Export, "export exported received rec returned ret surplus injection injectie einspeisung teruglevering")
	add(flowWord, netFlow, "net")
	add(statisticWord, Min, "min minimum lowest low")
	add(statisticWord, Max, "max maximum highest high peak")
	add(statisticWord, mean, "avg average mean rms")
	add(phaseLabel, "", "phase ph fase")
	add(tariffWord, "", "t1 t2 t3 t4 tariff rate day night dag nacht offpeak onpeak shoulder ht nt")
	add(busLabel, "", "bus node")
	add(nominalWord, "", "nominal nom base vn rated")
	add(otherQuantity, "", "i current amps amp ampere frequency freq hz temperature temp humidity status flag quality count duration id period time date year")
	add(notAReading, "", "angle ang thd harmonic unbalance imbalance flicker ng npe factor pf apparent aprt kva kvah mva dc vdc "+
		"cost price eur usd gbp gas therms m3 ccf")
	for i, letter := range []string{"a", "b", "c"} {
		phase, next := string(rune('1'+i)), (i+1)%3
		pair := phase + "." + string(rune('1'+next))
		add(maybePhase, phase, letter+" "+phase)
		add(phaseWord, phase, "l"+phase+" l"+phase+"n "+letter+"n "+phase+"n")
		add(maybePhase, pair, strings.ReplaceAll(pair, ".", "")+" "+letter+string(rune('a'+next)))
		add(phaseWord, pair, "l"+strings.ReplaceAll(pair, ".", "")+" l"+strings.ReplaceAll(pair, ".", "l"))
	}
	add(phaseWord, "1.2", "ll")
	for _, s := range []string{"W", "kW", "MW", "Wh", "kWh", "MWh", "var", "kvar", "Mvar", "varh", "kvarh", "Mvarh", "pu", "kV"} {
		add(unitWord, s, strings.ToLower(s))
	}
	for spelling, unit := range spellings {
		if strings.ContainsAny(unit, "WV") && !strings.Contains(unit, "/") || unit == "pu" {
			add(unitWord, unit, spelling)
		}
	}
	return v
}()

// meterCodes are the signs and the OBIS codes by which meters name their registers, with the words for each.
var meterCodes = []struct {
	pattern *regexp.Regexp
	words   string
}{
	{regexp.MustCompile(`^[AP]\+( |$)`), "import "},
	{regexp.MustCompile(`^[AP]-( |$)`), "export "},
	{regexp.MustCompile(`^(1-\d:)?1\.(8|29)\.0\b`), "import energy"},
	{regexp.MustCompile(`^(1-\d:)?2\.(8|29)\.0\b`), "export energy"},
	{regexp.MustCompile(`^(1-\d:)?1\.8\.([1-4])\b`), "import energy T$2"},
	{regexp.MustCompile(`^(1-\d:)?2\.8\.([1-4])\b`), "export energy T$2"},
	{regexp.MustCompile(`^(1-\d:)?32\.7\.0\b`), "voltage L1"},
	{regexp.MustCompile(`^(1-\d:)?52\.7\.0\b`), "voltage L2"},
	{regexp.MustCompile(`^(1-\d:)?72\.7\.0\b`), "voltage L3"},
}

func spellOutCodes(name string) string {
	for _, code := range meterCodes {
		if code.pattern.MatchString(name) {
			return code.pattern.ReplaceAllString(name, code.words)
		}
	}
	return name
}

// A term is a word of a heading, with its meaning.
type term struct {
	table.Term
	meaning
}

// termsOf divides a heading into terms. With fine, it also divides words at their capitals and
// into smaller known words, as in "MinVoltage" and "vmin". It returns the text that they point into.
func termsOf(name string, fine bool) ([]term, string) {
	name = spellOutCodes(norm.NFKC.String(name))
	var terms []term
	for _, t := range table.SplitTerms(name, fine) {
		// Some words are written with marks inside, as "p.u." and "L1-N" are.
		if n := len(terms); n > 0 {
			joined := terms[n-1].Word + t.Word
			m := vocabulary[joined]
			isPairOfPhases := m.class == maybePhase && !isDigits(joined)
			isNeutralToGround := m.class == notAReading && terms[n-1].class == neutralWord
			isOneWord := m.class == unitWord || m.class == phaseWord || m.class == tariffWord
			if isOneWord || isPairOfPhases || isNeutralToGround {
				terms[n-1] = term{table.Term{Word: joined, Start: terms[n-1].Start, End: t.End}, m}
				continue
			}
		}
		pieces := divide(t.Word)
		isNumbered := len(pieces) == 2 && isDigits(pieces[1])
		mayDivide := fine || isNumbered
		keepsOffsets := t.End-t.Start == len(t.Word) // lower case can change a word's length in bytes
		if pieces == nil || !mayDivide || !keepsOffsets {
			pieces = []string{t.Word}
		}
		for i, piece := range pieces {
			end := t.Start + len(piece)
			if i == len(pieces)-1 {
				end = t.End
			}
			terms = append(terms, term{table.Term{Word: piece, Start: t.Start, End: end}, vocabulary[piece]})
			t.Start = end
		}
	}
	// V is the quantity, except after something else at the end.
	if n := len(terms); n > 1 && terms[n-1].Word == "v" {
		terms[n-1].meaning = meaning{unitWord, "V"}
	}
	return terms, name
}

// divide returns the known words that a word consists of, of which the last may be a number, or nil.
func divide(word string) []string {
	const longest = 32
	if vocabulary[word].class != unknownWord {
		return []string{word}
	}
	if len(word) > longest {
		return nil
	}
	for n := len(word) - 1; n > 0; n-- {
		first, rest := vocabulary[word[:n]].class, word[n:]
		isSymbol := n < 3
		mayLead := !isSymbol || slices.Contains([]class{quantityWord, otherQuantity, phaseWord, unitWord}, first)
		if first == unknownWord || !mayLead {
			continue
		}
		if isDigits(rest) && first != unitWord && first != phaseWord && first != fillerWord {
			return []string{word[:n], rest}
		}
		others := divide(rest)
		if others == nil {
			continue
		}
		next := vocabulary[others[0]].class
		if next == fillerWord && len(others[0]) < 3 {
			continue // so that vmin is not vm and in
		}
		// Only some words may follow a lone letter, so that PV is not a power and a voltage.
		isQualifier := slices.Contains([]class{phaseWord, maybePhase, statisticWord, nominalWord, notAReading}, next)
		isLongUnit := next == unitWord && len(rest) > 1
		if n > 1 || isQualifier || isLongUnit {
			return append([]string{word[:n]}, others...)
		}
	}
	return nil
}
