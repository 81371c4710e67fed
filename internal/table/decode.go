package table

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// decode strips compression and a byte-order mark, and turns UTF-16 into
// UTF-8. Other bytes pass through, for [toUTF8] to judge line by line.
func decode(r io.Reader) (io.Reader, error) {
	packed := &countingReader{r: r}
	in := bufio.NewReader(packed)
	// A read error met while peeking comes back on the first read.
	start, _ := in.Peek(4)
	if bytes.HasPrefix(start, []byte("\x1f\x8b")) {
		unzipped, err := gzip.NewReader(in)
		if err != nil {
			return nil, fmt.Errorf("damaged gzip data: %w", err)
		}
		in = bufio.NewReader(unpackingReader{packed, &countingReader{r: unzipped}})
		start, _ = in.Peek(4)
	}
	var unmarked transform.Transformer = transform.Nop
	switch s := string(start); {
	case s == zipMagic:
		return nil, errors.New("this is a workbook or a zip archive where text is expected; unpack it, or save the sheet as CSV")
	case s == "\xd0\xcf\x11\xe0":
		return nil, errors.New("this is an xls workbook or one with a password; save the sheet as CSV, or as xlsx without a password")
	case len(s) == 4 && s[0] != 0 && s[1] == 0 && s[3] == 0:
		unmarked = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder()
	case len(s) == 4 && s[0] == 0 && s[1] != 0 && s[2] == 0:
		unmarked = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder()
	}
	return transform.NewReader(in, unicode.BOMOverride(unmarked)), nil
}

// toUTF8 reads a line that is not UTF-8 as Windows-1252, or only its stray bytes if most of
// it is. Numbers, dates and the degree sign are the same in the other Windows code pages.
func toUTF8(line []byte) string {
	if utf8.Valid(line) {
		return string(line)
	}
	var runes []rune
	// lead is the number of valid multi-byte characters less the number of invalid bytes.
	lead := 0
	for rest := line; len(rest) > 0; {
		r, size := utf8.DecodeRune(rest)
		if size > 1 {
			lead++
		} else if r == utf8.RuneError {
			r, lead = charmap.Windows1252.DecodeByte(rest[0]), lead-1
		}
		runes, rest = append(runes, r), rest[size:]
	}
	if lead < 0 {
		runes = runes[:0]
		for _, b := range line {
			runes = append(runes, charmap.Windows1252.DecodeByte(b))
		}
	}
	return string(runes)
}

// Garbled reports whether a name looks like another script read as Windows-1252: it has a
// longer run of that code page's accents and signs than Western words do.
func Garbled(name string) bool {
	const longest = 3
	run := 0
	for _, r := range name {
		run++
		if b, ok := charmap.Windows1252.EncodeRune(r); !ok || b < utf8.RuneSelf {
			run = 0
		}
		if run > longest {
			return true
		}
	}
	return false
}

// scanLines is a [bufio.SplitFunc] for lines that end in LF, CR, CR LF, or the
// CR CR LF left by converting a file twice.
func scanLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	i := bytes.IndexAny(data, "\r\n")
	if i < 0 {
		if atEOF && len(data) > 0 {
			return len(data), data, nil
		}
		return 0, nil, nil
	}
	if data[i] == '\r' && len(data)-i < len("\r\r\n") && !atEOF {
		return 0, nil, nil
	}
	for _, end := range []string{"\r\n", "\r\r\n"} {
		if bytes.HasPrefix(data[i:], []byte(end)) {
			return i + len(end), data[:i], nil
		}
	}
	return i + 1, data[:i], nil
}
