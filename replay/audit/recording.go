package audit

import (
	"bufio"
	"compress/gzip"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"math"
	"os"
	"slices"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/pipelines/archive"
)

// maxLine leaves room for a header with several of the largest feeder files. Tests lower it.
var maxLine = 512 << 20

var (
	errForeign   = errors.New("not a gridloop recording")
	errTruncated = errors.New("the recording is truncated")
)

// FileError is a fault in a recording.
type FileError struct {
	Path string
	Err  error
}

// Error implements error.
func (e *FileError) Error() string { return e.Path + ": " + printable(e.Err.Error()) }

// Unwrap returns the cause.
func (e *FileError) Unwrap() error { return e.Err }

func damaged(err error) error { return fmt.Errorf("the recording is damaged: %w", err) }

// Recording is an open recording: a file that [Export] wrote.
type Recording struct {
	Header
	file *os.File
}

// Open checks that the file is a whole recording, which takes one pass over it.
func Open(ctx context.Context, path string) (*Recording, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	r := &Recording{file: file}
	if err := r.check(ctx); err != nil {
		file.Close()
		return nil, r.fault(err)
	}
	return r, nil
}

// Close closes the file.
func (r *Recording) Close() error { return r.file.Close() }

func (r *Recording) fault(err error) error { return &FileError{r.file.Name(), err} }

func (r *Recording) check(ctx context.Context) error {
	var last []byte
	count := 0
	for text, err := range r.texts(ctx) {
		if err == nil && count == 0 {
			err = r.readHeader(text)
		}
		if err != nil {
			return err
		}
		last, count = append(last[:0], text...), count+1
	}
	var end line
	switch err := json.Unmarshal(last, &end); {
	case count == 0:
		return errForeign
	case err != nil || end.Trailer == nil:
		return errTruncated
	case end.Trailer.Lines != count-1:
		return damaged(fmt.Errorf("it has %d lines before a trailer that counts %d", count-1, end.Trailer.Lines))
	}
	return nil
}

func (r *Recording) readHeader(text []byte) error {
	var s signature
	if err := json.Unmarshal(text, &s); err != nil || s.Gridloop != magic || s.Format < 1 {
		return errForeign
	}
	if s.Format > Format {
		return fmt.Errorf("the recording has format %d, and this gridloop reads up to %d", s.Format, Format)
	}
	if err := json.Unmarshal(text, &r.Header); err != nil {
		return damaged(err)
	}
	for _, setup := range r.Setups {
		if setup.Format > archive.SetupFormat {
			return fmt.Errorf("a set-up has format %d, and this gridloop reads up to %d", setup.Format, archive.SetupFormat)
		}
		for _, change := range setup.Changes {
			if !slices.Contains(config.Changes(), change) {
				return fmt.Errorf("the recording is from a newer gridloop: a set-up ran with the change %q, which this one doesn't have", change)
			}
		}
	}
	return nil
}

// texts yields each line of the file. It is valid until the next.
func (r *Recording) texts(ctx context.Context) iter.Seq2[[]byte, error] {
	return func(yield func([]byte, error) bool) {
		zip, err := gzip.NewReader(io.NewSectionReader(r.file, 0, math.MaxInt64))
		if err != nil {
			yield(nil, errForeign)
			return
		}
		s := bufio.NewScanner(zip)
		s.Buffer(nil, maxLine)
		for s.Scan() && s.Err() == nil { // after an error, a line may be cut short
			err := ctx.Err()
			more := yield(s.Bytes(), err)
			if !more || err != nil {
				return
			}
		}
		if err := s.Err(); errors.Is(err, io.ErrUnexpectedEOF) {
			yield(nil, errTruncated)
		} else if errors.Is(err, bufio.ErrTooLong) {
			yield(nil, fmt.Errorf("a line is longer than %d MiB", maxLine>>20))
		} else if err != nil {
			yield(nil, damaged(err))
		}
	}
}

// lines yields the checkpoints and the entries. An error is the last thing it yields.
func (r *Recording) lines(ctx context.Context) iter.Seq2[line, error] {
	return func(yield func(line, error) bool) {
		number := 0
		for text, err := range r.texts(ctx) {
			var l line
			number++
			if err == nil && number > 1 {
				decodeErr := json.Unmarshal(text, &l)
				if decodeErr != nil || l == (line{}) {
					err = damaged(fmt.Errorf("line %d is no checkpoint, entry or trailer", number))
				}
			}
			if err != nil {
				yield(line{}, r.fault(err))
				return
			}
			if l.Checkpoint == nil && l.Entry == nil {
				continue // the header or the trailer
			}
			if !yield(l, nil) {
				return
			}
		}
	}
}
