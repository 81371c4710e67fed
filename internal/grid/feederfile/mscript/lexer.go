package mscript

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

type tokenKind int

const (
	endOfFile tokenKind = iota
	symbol              // an operator, a bracket or a separator, "\n" included
	word                // a name with its fields, such as mpc.bus
	number
	quoted
)

type token struct {
	kind                    tokenKind
	text                    string
	line                    int
	spaceBefore, spaceAfter bool
}

func (t token) String() string {
	switch {
	case t.kind == endOfFile:
		return "end of file"
	case t.text == "\n":
		return "end of line"
	}
	return fmt.Sprintf("%.40q", t.text)
}

var longSymbols = []string{".*", "./", ".^", ".'", "==", "~=", "<=", ">="}

type lexer struct {
	rest string
	line int
	last token
}

func (l *lexer) next() token {
	t := token{kind: symbol, spaceBefore: l.skip()}
	t.line = l.line
	switch s := l.rest; {
	case s == "":
		t.kind, t.line = endOfFile, max(l.last.line, 1)
	case isDigit(s, 0), s[0] == '.' && isDigit(s, 1):
		t.kind, t.text = number, l.take(numberLength(s))
		if isLetter(l.rest, 0) || strings.HasPrefix(l.rest, ".") && isDigit(l.rest, 1) {
			failAt(l.line, "%q is not a real number", t.text+l.rest[:1+wordLength(l.rest[1:])])
		}
	case isLetter(s, 0):
		t.kind, t.text = word, l.take(wordLength(s))
	case s[0] == '"', s[0] == '\'' && (t.spaceBefore || !l.last.endsValue()):
		t.kind, t.text = quoted, l.unquote()
	default:
		t.text = l.take(symbolLength(s))
	}
	t.spaceAfter = strings.TrimLeftFunc(l.rest, isSpace) != l.rest
	l.last = t
	return t
}

// endsValue reports whether t can end a value. An apostrophe just after it is then a transpose, not a quote.
func (t token) endsValue() bool {
	closes := t.kind == symbol && strings.ContainsAny(t.text, ")]}'")
	return t.kind == word || t.kind == number || closes
}

func (l *lexer) take(n int) string {
	taken := l.rest[:n]
	l.rest = l.rest[n:]
	l.line += strings.Count(taken, "\n")
	return taken
}

// takeLine takes the rest of the line with its end, and returns it trimmed.
func (l *lexer) takeLine() string {
	line, rest, _ := strings.Cut(l.rest, "\n")
	l.rest = rest
	l.line++
	return strings.TrimFunc(line, isSpace)
}

// skip passes spaces, comments and continuations, and reports whether there were any.
func (l *lexer) skip() bool {
	before := len(l.rest)
	for startsLine := l.last.text == "\n" || l.last.line == 0; ; {
		l.rest = strings.TrimLeftFunc(l.rest, isSpace)
		switch {
		case strings.HasPrefix(l.rest, "..."):
			l.takeLine()
			startsLine = true
		case !strings.HasPrefix(l.rest, "%") && !strings.HasPrefix(l.rest, "#"):
			return len(l.rest) < before
		case startsLine:
			l.skipCommentLines()
		default:
			comment, _, _ := strings.Cut(l.rest, "\n")
			l.take(len(comment))
		}
	}
}

// skipCommentLines passes a line of comment or, if it opens one, a whole block.
func (l *lexer) skipCommentLines() {
	opened := l.line
	for depth := 0; ; {
		switch l.takeLine() {
		case "%{", "#{":
			depth++
		case "%}", "#}":
			depth--
		}
		if depth <= 0 {
			return
		}
		if l.rest == "" {
			failAt(opened, "a block comment is opened and never closed")
		}
	}
}

// unquote takes text in quotes, in which a doubled quote stands for one.
func (l *lexer) unquote() string {
	quote := l.take(1)
	var text strings.Builder
	for {
		i := strings.IndexAny(l.rest, quote+"\n")
		if i < 0 || l.rest[i] == '\n' {
			failAt(l.line, "a quote is opened and never closed")
		}
		text.WriteString(l.take(i))
		l.take(1)
		if !strings.HasPrefix(l.rest, quote) {
			return text.String()
		}
		text.WriteString(l.take(1))
	}
}

func numberLength(s string) int {
	digitsFrom := func(n int) int {
		for isDigit(s, n) {
			n++
		}
		return n
	}
	n := digitsFrom(0)
	// The point of "2./x" or "2..." belongs to what follows.
	if rest := s[n:]; strings.HasPrefix(rest, ".") && symbolLength(rest) == 1 && !strings.HasPrefix(rest, "...") {
		n = digitsFrom(n + 1)
	}
	if n+1 < len(s) && (s[n] == 'e' || s[n] == 'E') {
		exponent := n + 1
		if s[exponent] == '+' || s[exponent] == '-' {
			exponent++
		}
		if isDigit(s, exponent) {
			n = digitsFrom(exponent)
		}
	}
	return n
}

func wordLength(s string) (n int) {
	for isLetter(s, n) || isDigit(s, n) || isFieldDot(s, n) {
		n++
	}
	return n
}

func symbolLength(s string) int {
	for _, long := range longSymbols {
		if strings.HasPrefix(s, long) {
			return len(long)
		}
	}
	_, n := utf8.DecodeRuneInString(s)
	return n
}

func isDigit(s string, i int) bool { return i < len(s) && '0' <= s[i] && s[i] <= '9' }

func isLetter(s string, i int) bool {
	if i >= len(s) {
		return false
	}
	lower, upper := 'a' <= s[i] && s[i] <= 'z', 'A' <= s[i] && s[i] <= 'Z'
	return lower || upper || s[i] == '_'
}

// isFieldDot reports whether s[i] is the dot before a field's name, as in mpc.bus.
func isFieldDot(s string, i int) bool { return i < len(s) && s[i] == '.' && isLetter(s, i+1) }

// isSpace includes the invisible characters that editors leave behind.
func isSpace(r rune) bool {
	invisible := r == '\ufeff' || r == '\u200b' || r == '\x1a'
	return invisible || (r != '\n' && unicode.IsSpace(r))
}
