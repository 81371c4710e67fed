package table

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/gridloop/gridloop/internal/prose"
)

// maxQuoted is how many bytes of a cell a message shows.
const maxQuoted = 40

// An Error is a fault in a file, with as much of its position as is known.
type Error struct {
	Path   string
	Line   int    // from 1; 0 for the file as a whole
	Column string // see Column.String; empty for the line as a whole
	Value  string // the cell's text, which is the subject of Err's sentence
	Err    error
}

// Error reads like
//
//	day.csv: line 7, column "regd": "high" is not a number
func (e *Error) Error() string {
	var b strings.Builder
	b.WriteString(e.Path)
	if e.Line > 0 {
		fmt.Fprintf(&b, ": line %d", e.Line)
	}
	if e.Column != "" {
		fmt.Fprintf(&b, ", column %s: %s %v", e.Column, quote(e.Value), e.Err)
	} else {
		fmt.Fprintf(&b, ": %v", e.Err)
	}
	return b.String()
}

func (e *Error) Unwrap() error { return e.Err }

// Errorf returns an [*Error] about the file as a whole.
func (r *Reader) Errorf(format string, args ...any) error {
	return &Error{Path: r.Path, Err: fmt.Errorf(format, args...)}
}

// fileError attributes err to path, naming the path once.
func fileError(path string, err error) error {
	if e, ok := errors.AsType[*Error](err); ok {
		e.Path = path
		return e
	}
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		err = e.Err
	}
	return &Error{Path: path, Err: err}
}

func quote(s string) string {
	return fmt.Sprintf("%q", prose.Clip(s, maxQuoted))
}
