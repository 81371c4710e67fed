package opendss

import "strings"

const (
	blanks        = " \t\u00a0\x1a" // the last ends some DOS files
	openingQuotes = `"'([{`
	closingQuotes = `"')]}`
)

// A token is one value of a command, as in name=text. The name is optional.
type token struct {
	name   string // in lower case
	text   string
	quoted bool
}

// split divides a line into tokens, up to any comment. Blanks or a comma separate them. A quote
// counts only at the start of a value, and one that is never closed runs to the end of the line.
func split(line string) []token {
	var tokens []token
	for {
		line = strings.TrimLeft(line, blanks)
		if line == "" || startsComment(line) {
			return tokens
		}
		var t token
		t.text, t.quoted, line = cutValue(line)
		if rest, named := strings.CutPrefix(line, "="); named {
			t.name = strings.ToLower(t.text)
			t.text, t.quoted, line = cutValue(strings.TrimLeft(rest, blanks))
		}
		tokens = append(tokens, t)
		line = strings.TrimPrefix(line, ",")
	}
}

// cutValue returns the value with which a line starts, and the rest from its next non-blank.
func cutValue(line string) (text string, quoted bool, rest string) {
	if line == "" {
		return "", false, ""
	}
	if i := strings.IndexByte(openingQuotes, line[0]); i >= 0 {
		text, rest, _ = strings.Cut(line[1:], closingQuotes[i:i+1])
		return text, true, strings.TrimLeft(rest, blanks)
	}
	for i, c := range line {
		if strings.ContainsRune(blanks+",=", c) || startsComment(line[i:]) {
			return line[:i], false, strings.TrimLeft(line[i:], blanks)
		}
	}
	return line, false, ""
}

func startsComment(s string) bool { return strings.HasPrefix(s, "!") || strings.HasPrefix(s, "//") }

// A vocabulary is a list of names in OpenDSS's order, which decides what an abbreviation means and
// which name a value without one gets.
type vocabulary struct {
	names   []string
	ignored []bool // the name changes no voltage
	index   map[string]int
}

// newVocabulary reads a list in which the ignored names are in parentheses.
func newVocabulary(list string) vocabulary {
	v := vocabulary{index: map[string]int{}}
	for i, word := range strings.Fields(list) {
		name := strings.Trim(word, "()")
		v.names, v.ignored, v.index[name] = append(v.names, name), append(v.ignored, name != word), i
	}
	return v
}

// find returns the index of a name, or else of the first that starts with it.
func (v vocabulary) find(name string) (int, bool) {
	if i, ok := v.index[name]; ok {
		return i, true
	}
	for i, full := range v.names {
		if name != "" && strings.HasPrefix(full, name) {
			return i, true
		}
	}
	return 0, false
}
