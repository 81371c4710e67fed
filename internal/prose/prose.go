// Package prose words lists for people, and shortens texts.
package prose

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// List joins names as "a, b and c". Past the first few it only counts them, as in "a, b and
// 7 more", unless that saves no room.
func List(names []string, few int) string {
	switch last := len(names) - 1; {
	case last < 1:
		return strings.Join(names, "")
	case last > few:
		return fmt.Sprintf("%s and %d more", strings.Join(names[:few], ", "), len(names)-few)
	default:
		return strings.Join(names[:last], ", ") + " and " + names[last]
	}
}

// Or names all of some alternatives, as in "C, F or K".
func Or(names []string) string {
	last := len(names) - 1
	if last < 1 {
		return strings.Join(names, "")
	}
	return strings.Join(names[:last], ", ") + " or " + names[last]
}

// Count returns a number with its noun, as in "1 gap" and "2 gaps". The noun's plural must end in a plain s.
func Count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// Capitalize makes the first letter a capital.
func Capitalize(text string) string {
	if text == "" {
		return ""
	}
	first, size := utf8.DecodeRuneInString(text)
	return string(unicode.ToUpper(first)) + text[size:]
}

// Clip shortens a text that is longer than most bytes, and marks the cut with "…". It never splits a
// character. The result is a copy, so it doesn't keep a long text in memory.
func Clip(text string, most int) string {
	if len(text) <= most {
		return text
	}
	return strings.ToValidUTF8(text[:most], "") + "…"
}

// Prefix returns the first n bytes of a text as valid UTF-8, for storing. Each run of invalid bytes,
// such as a character that the cut has split, becomes U+FFFD.
func Prefix(text string, n int) string {
	return strings.ToValidUTF8(text[:min(len(text), n)], "\uFFFD")
}
