package table

import (
	"regexp"
	"slices"
	"strings"
)

// separators are in order of precedence: a comma beside any of the others is
// a decimal mark or punctuation.
const separators = "\t;|,"

var (
	quotedPattern       = regexp.MustCompile(`"[^"]*"`)
	decimalCommaPattern = regexp.MustCompile(`^\s*([-+]?\d+),\d+([eE][-+]?\d+)?\s*$`)
)

// findSeparator returns the byte between the cells of a file's first lines.
func findSeparator(lines []string) byte {
	var body []string
	for _, line := range lines {
		if sep, ok := declaredSeparator(line); ok {
			return sep
		}
		if !isComment(line) && strings.TrimSpace(line) != "" {
			body = append(body, quotedPattern.ReplaceAllString(line, ""))
		}
	}
	if isDecimalColumn(body) {
		return ';'
	}
	// Titles come first, so the later lines speak for the table.
	body = body[len(body)/2:]
	for _, sep := range []byte(separators) {
		with := slices.DeleteFunc(slices.Clone(body), func(line string) bool { return strings.IndexByte(line, sep) < 0 })
		if 2*len(with) > len(body) {
			return sep
		}
	}
	return ','
}

// declaredSeparator reads Excel's "sep=;" line.
func declaredSeparator(line string) (byte, bool) {
	sep, ok := strings.CutPrefix(line, "sep=")
	if !ok || len(sep) != 1 {
		return 0, false
	}
	return sep[0], true
}

// isDecimalColumn reports whether lines are one column of numbers like 0,25
// rather than two columns of whole numbers, of which the first would neither
// repeat nor be minus zero.
func isDecimalColumn(lines []string) bool {
	evident, previous := false, ""
	for _, line := range lines {
		if !strings.Contains(line, ",") {
			continue
		}
		m := decimalCommaPattern.FindStringSubmatch(line)
		if m == nil {
			return false
		}
		evident = evident || m[1] == previous || m[1] == "-0"
		previous = m[1]
	}
	return evident
}
