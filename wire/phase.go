package wire

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
)

// phaseSets lists every set of phases as [ParsePhase] writes it. Bit 0 of the index stands for phase 1.
var phaseSets = [...]string{"", "1", "2", "1.2", "3", "1.3", "2.3", "1.2.3"}

// phaseSpelling removes the words and separators that may stand among the phases, and numbers the letters.
var phaseSpelling = strings.NewReplacer(
	"phases", "", "phase", "", "ph", "", "l1", "1", "l2", "2", "l3", "3", "a", "1", "b", "2", "c", "3",
	".", "", "-", "", "_", "", " ", "", ",", "", "/", "", "+", "",
)

// ParsePhase returns the usual spelling of a set of phases: "1", "2" or "3" for one phase and the
// neutral, "1.2", "1.3" or "2.3" for two, "1.2.3" for all three, and "" for the whole bus.
//
// It takes a, b and c or L1, L2 and L3 for the numbers, in any case and order and with or without
// separators, as in "A-N", "phase b", "CA" and "L1-L2". "all" and "total" are the whole bus.
func ParsePhase(text string) (string, error) {
	if slices.Contains(phaseSets[:], text) {
		return text, nil
	}
	word := strings.ToLower(strings.TrimSpace(text))
	if word == "" || word == "all" || word == "total" {
		return "", nil
	}
	digits := phaseSpelling.Replace(word)
	digits = strings.TrimSuffix(strings.TrimSuffix(digits, "n"), "0") // the neutral, which OpenDSS numbers 0
	set := 0
	for _, digit := range digits {
		bit := strings.IndexRune("123", digit)
		if bit < 0 || set&(1<<bit) != 0 {
			set = 0
			break
		}
		set |= 1 << bit
	}
	// Without its dot, a final 0 is more likely an angle, such as 120.
	isAngle := strings.HasSuffix(word, "0") && !strings.HasSuffix(word, ".0")
	if set == 0 || isAngle {
		return "", fmt.Errorf(`%q is not a phase, such as "1", "b", "L3", "1.2" or "abc"`, clip(text))
	}
	return phaseSets[set], nil
}

// Phases is a column that gives the phases of each row, in any spelling that [ParsePhase] takes. An
// empty cell stands for the whole bus, and so does every row if the column is left out.
type Phases []string

// At returns the usual spelling of a row's phases. The column must be valid.
func (p Phases) At(i int) string {
	if len(p) == 0 {
		return ""
	}
	phase, _ := ParsePhase(p[i])
	return phase
}

// UnmarshalJSON implements json.Unmarshaler. A number stands for its digits, and null for an empty cell.
func (p *Phases) UnmarshalJSON(data []byte) error {
	var cells []json.RawMessage
	err := json.Unmarshal(data, &cells)
	if err != nil {
		cells = []json.RawMessage{data}
	}
	*p = nil
	for _, cell := range cells {
		text := unquoted(cell)
		if string(cell) == "null" {
			text = ""
		}
		*p = append(*p, text)
	}
	return nil
}

// validate checks a column that may be left out, of a batch with n rows.
func (p Phases) validate(field string, n int) error {
	if len(p) > 0 && len(p) != n {
		return fmt.Errorf("%s has %d values for %d rows", field, len(p), n)
	}
	for i := range p {
		err := p.fault(field, i)
		if err != nil {
			return err
		}
	}
	return nil
}

// fault says what is wrong with a cell. A column that is left out has no faults.
func (p Phases) fault(field string, i int) error {
	if len(p) == 0 {
		return nil
	}
	_, err := ParsePhase(p[i])
	if err != nil {
		return fmt.Errorf("%s[%d]: %w", field, i, err)
	}
	return nil
}

// phases returns the column of a batch with n rows, in which a lone phase stands for every row's.
// It reports false if the column is of another length, since nothing then tells where a row belongs.
func (s *sieve) phases(p Phases, n int) (Phases, bool) {
	switch len(p) {
	case 0, n:
		return p, true
	case 1:
		return slices.Repeat(p, n), true
	}
	return nil, s.passes(p.validate("phase", n))
}

// withoutPhases removes the field "phase" from a payload, since the first release ignored it.
func withoutPhases(payload []byte) []byte {
	if !strings.Contains(strings.ToLower(string(payload)), `"phase"`) {
		return payload
	}
	var fields map[string]json.RawMessage
	if json.Unmarshal(payload, &fields) != nil {
		return payload
	}
	for key := range fields {
		if strings.EqualFold(key, "phase") {
			delete(fields, key)
		}
	}
	payload, _ = json.Marshal(fields) // it was just decoded
	return payload
}
