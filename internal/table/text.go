package table

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"
)

// A textSource reads records from delimited text.
type textSource struct {
	io.Closer
	scanner   *bufio.Scanner
	ahead     []string // lines scanned to find the separator
	line      int      // of the last line taken
	separator byte
	width     int // of the last record, as a size hint
	// comments are those among the first lines.
	comments []record
}

func openText(path string) (*textSource, error) {
	f, err := openRegular(path)
	if err != nil {
		return nil, err
	}
	text, err := decode(f)
	if err != nil {
		_ = f.Close()
		return nil, err
	}
	s := &textSource{Closer: f, scanner: bufio.NewScanner(text)}
	s.scanner.Buffer(make([]byte, 64<<10), maxRecordBytes)
	s.scanner.Split(scanLines)
	for len(s.ahead) < headRecords {
		line, ok := s.scan()
		if !ok {
			break
		}
		s.ahead = append(s.ahead, line)
	}
	s.separator = findSeparator(s.ahead)
	return s, nil
}

// scan returns the next line, unless a read error may have cut it short.
func (s *textSource) scan() (string, bool) {
	if s.scanner.Err() != nil || !s.scanner.Scan() || s.scanner.Err() != nil {
		return "", false
	}
	return toUTF8(s.scanner.Bytes()), true
}

func (s *textSource) nextLine() (string, error) {
	s.line++
	if len(s.ahead) > 0 {
		line := s.ahead[0]
		s.ahead = s.ahead[1:]
		return line, nil
	}
	if line, ok := s.scan(); ok {
		return line, nil
	}
	switch err := s.scanner.Err(); {
	case err == nil:
		return "", io.EOF
	case errors.Is(err, bufio.ErrTooLong):
		return "", &Error{Line: s.line, Err: fmt.Errorf("the line is longer than %d MiB", maxRecordBytes>>20)}
	default:
		return "", damaged(err)
	}
}

func (s *textSource) next() (record, error) {
	blanks := 0
	for {
		line, err := s.nextLine()
		if err != nil {
			return record{}, err
		}
		if strings.Contains(line, "\x00") {
			return record{}, &Error{Line: s.line, Err: errors.New("this is binary data, not text; save the table as CSV")}
		}
		if isComment(line) {
			if s.line <= headRecords {
				s.comments = append(s.comments, record{line: s.line, cells: []string{line}})
			}
			continue
		}
		rec := record{line: s.line, blanks: blanks}
		rec.cells, err = s.split(line)
		if err != nil {
			return record{}, err
		}
		if filledWidth(rec.cells) > 0 {
			return rec, nil
		}
		blanks++
	}
}

// split returns the cells of the record that starts with line.
func (s *textSource) split(line string) ([]string, error) {
	cells := make([]string, 0, s.width)
	if s.separator == ' ' {
		line = strings.Join(strings.Fields(line), " ")
	}
	for more := true; more; {
		if len(cells) == maxColumns {
			return nil, &Error{Line: s.line, Err: fmt.Errorf("the row has more than %d columns", maxColumns)}
		}
		var quoted, plain string
		if rest, ok := strings.CutPrefix(strings.TrimLeft(line, " \ufeff"), `"`); ok {
			var err error
			quoted, line, err = s.unquote(rest)
			if err != nil {
				return nil, err
			}
		}
		plain, line, more = strings.Cut(line, string(rune(s.separator)))
		cells = append(cells, strings.TrimFunc(quoted+plain, isPadding))
	}
	s.width = len(cells)
	return cells, nil
}

// unquote reads from just after an opening quote to the closing one, which
// may be on a later line, and returns what follows it on that line.
func (s *textSource) unquote(line string) (text, rest string, err error) {
	opened := s.line
	var b strings.Builder
	for b.Len() <= maxRecordBytes {
		part, after, closed := strings.Cut(line, `"`)
		b.WriteString(part)
		if closed {
			var doubled bool
			line, doubled = strings.CutPrefix(after, `"`)
			if !doubled {
				return b.String(), line, nil
			}
			b.WriteByte('"')
			continue
		}
		b.WriteByte('\n')
		line, err = s.nextLine()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return "", "", err
		}
	}
	return "", "", &Error{Line: opened, Err: errors.New("a quote is opened and never closed")}
}

// isPadding includes the byte-order marks left inside files that were joined.
func isPadding(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' }

// formulaErrors are what a spreadsheet saves in place of a number.
var formulaErrors = []string{"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!"}

// isComment also covers a Markdown fence and Excel's separator line. A hash
// that heads a column or starts a formula's error is a cell.
func isComment(line string) bool {
	line = strings.TrimLeft(line, " ")
	if !strings.HasPrefix(line, "#") {
		_, declares := declaredSeparator(line)
		return declares || strings.HasPrefix(line, "```")
	}
	starts := func(prefix string) bool { return strings.HasPrefix(line, prefix) }
	return !starts("#,") && !starts("#;") && !slices.ContainsFunc(formulaErrors, starts)
}
