package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"html"
	"io"
	"strings"
)

// maxTagBytes bounds a tag and the text before it. A spreadsheet's cell holds
// 32,767 characters.
const maxTagBytes = 256 << 10

// A tagScanner steps through the XML of a sheet or of the shared strings. A
// month of a signal is five million tags, for each of which encoding/xml, and
// the xlsx libraries built on it, would allocate.
type tagScanner struct {
	in *bufio.Reader
	// name, without its prefix, and attributes are valid until the next tag.
	name, attributes []byte
	closing, empty   bool // </a> and <a/>

	keep    bool // whether text is collected
	text    []byte
	formula bool // whether the last content had one
}

func newTagScanner(r io.Reader) *tagScanner {
	return &tagScanner{in: bufio.NewReaderSize(r, maxTagBytes)}
}

// next moves to the next tag, or returns io.EOF after the last.
func (s *tagScanner) next() error {
	text, err := s.in.ReadSlice('<')
	if errors.Is(err, io.EOF) {
		return io.EOF
	} else if err != nil {
		return tagError(err)
	}
	if s.keep {
		s.text = append(s.text, text[:len(text)-1]...)
	}
	tag, err := s.in.ReadSlice('>')
	if err != nil {
		return tagError(err)
	}
	tag = tag[:len(tag)-1]
	if len(tag) > 0 && tag[0] == '!' {
		s.name = nil
		return s.readCommentOrCDATA(string(tag))
	}
	s.closing = len(tag) > 0 && tag[0] == '/'
	if s.closing {
		tag = tag[1:]
	}
	s.empty = len(tag) > 0 && tag[len(tag)-1] == '/'
	if s.empty {
		tag = tag[:len(tag)-1]
	}
	start, end := 0, 0
	for ; end < len(tag) && tag[end] > ' '; end++ {
		if tag[end] == ':' {
			start = end + 1
		}
	}
	s.name, s.attributes = tag[start:end], tag[end:]
	return nil
}

// readCommentOrCDATA reads the rest of a comment or of a CDATA section, which may hold '>'.
func (s *tagScanner) readCommentOrCDATA(start string) error {
	start, isText := strings.CutPrefix(start, "![CDATA[")
	end := []byte("-->")
	if isText {
		end = []byte("]]>")
	}
	all := []byte(start + ">")
	for !bytes.HasSuffix(all, end) {
		more, err := s.in.ReadSlice('>')
		all = append(all, more...)
		if len(all) > maxTagBytes {
			err = bufio.ErrBufferFull
		}
		if err != nil {
			return tagError(err)
		}
	}
	if isText && s.keep {
		s.text = append(s.text, html.EscapeString(string(all[:len(all)-len(end)]))...)
	}
	return nil
}

func tagError(err error) error {
	switch {
	case errors.Is(err, bufio.ErrBufferFull):
		return fmt.Errorf("a cell is longer than %d KiB", maxTagBytes>>10)
	case errors.Is(err, io.EOF):
		err = io.ErrUnexpectedEOF
	}
	return damaged(err)
}

// nextInside is next within an element, where the end of the data is a fault.
func (s *tagScanner) nextInside() error {
	err := s.next()
	if errors.Is(err, io.EOF) {
		return tagError(err)
	}
	return err
}

func (s *tagScanner) opens(name string) bool { return !s.closing && string(s.name) == name }
func (s *tagScanner) closes(name string) bool {
	return (s.closing || s.empty) && string(s.name) == name
}

// attribute returns the value of the attribute with a name of one letter.
func (s *tagScanner) attribute(name byte) []byte {
	a := s.attributes
	for i := 0; i < len(a); i++ {
		if a[i] != '"' && a[i] != '\'' {
			continue
		}
		n := bytes.IndexByte(a[i+1:], a[i])
		if n < 0 {
			break
		}
		k := i - 1
		for k > 0 && (a[k] == '=' || a[k] <= ' ') {
			k--
		}
		if k > 0 && a[k] == name && a[k-1] <= ' ' {
			return a[i+1 : i+1+n]
		}
		i += n + 1
	}
	return nil
}

// content reads to the end of the element just opened, and returns the trimmed
// text of its values and runs. Formulas and phonetic guides are left out.
func (s *tagScanner) content(element string) (string, error) {
	s.text, s.formula = s.text[:0], false
	for phonetic := false; !s.closes(element); {
		if err := s.nextInside(); err != nil {
			return "", err
		}
		if len(s.text) > maxTagBytes {
			return "", tagError(bufio.ErrBufferFull)
		}
		switch string(s.name) {
		case "f":
			s.formula = true
		case "rPh":
			phonetic = !s.closing && !s.empty
		case "v", "t":
			s.keep = !s.closing && !s.empty && !phonetic
		}
	}
	s.keep = false
	// Excel writes a carriage return as _x000D_.
	text := strings.ReplaceAll(html.UnescapeString(toUTF8(s.text)), "_x000D_", "")
	return strings.TrimFunc(text, isPadding), nil
}
