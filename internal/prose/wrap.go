package prose

import (
	"strings"
	"unicode/utf8"
)

// Wrap breaks a text at its spaces into lines of at most width characters. A longer word gets a line
// of its own. A no-break space holds two words together, and comes out as an ordinary space.
func Wrap(text string, width int) []string {
	var lines []string
	for word := range strings.SplitSeq(text, " ") {
		word = strings.ReplaceAll(word, "\u00a0", " ")
		last := len(lines) - 1
		if last >= 0 && utf8.RuneCountInString(lines[last]+" "+word) <= width {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	return lines
}

// Paragraph wraps a text for a terminal, indented by two spaces and followed by an empty line.
func Paragraph(text string) string {
	const width = 98
	return "  " + strings.Join(Wrap(text, width), "\n  ") + "\n\n"
}
