package reference

import (
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/gridloop/gridloop/internal/prose"
)

var (
	// literal matches what is set as code.
	literal = regexp.MustCompile(strings.Join([]string{
		"`[^`]*`",
		`"[^"]*"`,
		`\{[^}]*\}`,
		`\[[-\d., ]+\]`, // a range
		`--[a-z][a-z-]*`,
		`[\w.<>-]*[_<][\w.<>-]*[\w>]`, // a key with an underscore, or a subject with an ID
		`\b[a-z]{2,}(\.[a-z]\w+)+`,    // a key within a section, a subject or a file
	}, "|"))
	// goName matches a doc link, or a word that may be a field's name. Literals come first, to be passed over.
	goName = regexp.MustCompile(`"[^"]*"|\{[^}]*\}|\[[A-Z][\w.]*\]|\b[A-Z]\w*`)
	// wordStart matches where a new word starts within a Go name.
	wordStart = regexp.MustCompile(`([a-z])([A-Z])|([A-Z])([A-Z][a-z])`)
)

// Markdown returns plain text on one line, with its keys, flags and quoted words set as code.
func Markdown(text string) string {
	return literal.ReplaceAllStringFunc(strings.Join(strings.Fields(text), " "), func(s string) string {
		return Code(strings.Trim(s, "`\""))
	})
}

// Code sets each item as code, with commas between them.
func Code(items ...string) string {
	if len(items) == 0 {
		return ""
	}
	return "`" + strings.Join(items, "`, `") + "`"
}

// Title spells a type's name as words: "Fleet power" for FleetPower, and "MQTT field" for MQTTField.
func Title(t reflect.Type) string {
	first, rest, _ := strings.Cut(wordStart.ReplaceAllString(t.Name(), "$1$3 $2$4"), " ")
	return strings.TrimSpace(prose.Capitalize(first) + " " + strings.ToLower(rest))
}

// Link returns a link to a heading of plain words on the same page.
func Link(heading string) string {
	return "[" + heading + "](#" + strings.ReplaceAll(strings.ToLower(heading), " ", "-") + ")"
}

// firstParagraph returns the part of a comment that a page shows, on one line.
func firstParagraph(comment string) string {
	first, _, _ := strings.Cut(comment, "\n\n")
	return strings.Join(strings.Fields(first), " ")
}

// withoutSubject drops the names that a comment opens with, since the page shows them beside it.
// "Min and Max are the limits" becomes "the limits", and "Seed drives every draw" "drives every draw".
func withoutSubject(comment string, names ...string) string {
	name := "(" + strings.Join(names, "|") + ")"
	subject := regexp.MustCompile(`^(An? )?` + name + `((,| and) ` + name + `)* ((is|are|has|holds|lists|says) )?`)
	opening := subject.FindString(comment)
	namesAll := !slices.ContainsFunc(names, func(name string) bool { return !mentions(opening, name) })
	if !namesAll {
		return comment
	}
	return comment[len(opening):]
}

func mentions(comment, name string) bool {
	return slices.Contains(goName.FindAllString(comment, -1), name)
}

// translate turns the Go names in a comment on a type, or on one of its fields, into keys and values.
func (p *Page) translate(t reflect.Type, comment string) string {
	s := p.sourceOf(t)
	return prose.Capitalize(Markdown(goName.ReplaceAllStringFunc(comment, func(word string) string {
		if name, isLink := strings.CutPrefix(word, "["); isLink {
			value, known := s.literals[strings.TrimSuffix(name, "]")]
			if !known {
				p.t.Errorf("a comment in %v links to %s, which a page can't show; move that to a second paragraph", t, word)
			}
			return Code(value)
		}
		key := s.literals[t.Name()+"."+word]
		isAcronym := len(word) > 1 && word == strings.ToUpper(word) // such as ID or TLS, which prose uses too
		if key == "" || key == "-" || isAcronym {
			return word
		}
		return Code(key)
	})))
}

// Purpose returns the first paragraph of a type's comment as Markdown.
func (p *Page) Purpose(t reflect.Type) string {
	comment := firstParagraph(p.Doc(t, t.Name()))
	if comment == "" {
		p.t.Errorf("%v needs a comment, for docs/reference/%s", t, p.name)
	}
	return p.translate(t, withoutSubject(comment, t.Name()))
}
