package table

import (
	"cmp"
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
	// Titles come first, so the later half of the lines is the most likely to be data.
	all, body := body, body[len(body)/2:]
	best, most := byte(0), 0
	for _, sep := range []byte(separators) {
		with := slices.DeleteFunc(slices.Clone(body), func(line string) bool { return strings.IndexByte(line, sep) < 0 })
		if 2*len(with) <= len(body) {
			continue
		}
		// Prefer the separator that sets more numbers and times apart, or that the header has too. A mark that
		// only occurs inside texts does neither.
		n := countValues(with, sep)
		fitsHeader := best != 0 && hasHeader(all, with[0], sep) && !hasHeader(all, with[0], best) && countValues(with[:1], sep) > 1
		if best == 0 || n > 2*most || fitsHeader {
			best, most = sep, n
		}
	}
	if best == 0 && isAligned(body) {
		return ' '
	}
	return cmp.Or(best, ',')
}

// countValues returns how many numbers and times a separator sets apart at the start of some lines.
func countValues(lines []string, sep byte) (n int) {
	const mostLines, mostCells = 10, 50
	for _, line := range lines[:min(len(lines), mostLines)] {
		for _, s := range strings.SplitN(line, string(rune(sep)), mostCells) {
			if kindOf(strings.TrimSpace(s)) > Text {
				n++
			}
		}
	}
	return n
}

// hasHeader reports whether one of some lines is only names, and has a separator as often as a line of data does.
func hasHeader(lines []string, data string, sep byte) bool {
	count := func(line string) int { return strings.Count(line, string(rune(sep))) }
	return count(data) > 0 && slices.ContainsFunc(lines, func(line string) bool {
		return count(line) == count(data) && countValues([]string{line}, sep) == 0 && strings.IndexAny(line, digits) != 0
	})
}

// isAligned reports whether lines are columns of numbers and times with spaces between them.
func isAligned(lines []string) bool {
	isText := func(s string) bool { return kindOf(s) == Text }
	return len(lines) > 0 && !slices.ContainsFunc(lines, func(line string) bool {
		fields := strings.Fields(line)
		return len(fields) != len(strings.Fields(lines[0])) || !isText(strings.TrimSpace(line)) || slices.ContainsFunc(fields, isText)
	})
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
