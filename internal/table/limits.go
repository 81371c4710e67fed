package table

import (
	"errors"
	"fmt"
	"io"
)

// These bound the memory that one row can take.
const (
	maxRecordBytes = 1 << 20
	maxColumns     = 1 << 14 // as in a spreadsheet
)

const (
	// maxTableBytes bounds a file, and what a gzip file or a sheet unpacks to.
	maxTableBytes = 4 << 30
	// Real tables compress to between a third and a thirtieth of their size. A file that unpacks to more than
	// maxPacking times its size is refused, once it is past packingGrace bytes.
	maxPacking   = 200
	packingGrace = 64 << 20
)

// These bound a workbook.
const (
	maxSheets      = 4096
	maxSheetCells  = 1 << 28 // with the empty ones before a row's last
	maxSharedBytes = 256 << 20
	maxIndexBytes  = 32 << 20 // of the list of sheets, and of the styles
)

// A limitError says that a file is too large, as opposed to damaged.
type limitError struct{ error }

// checkUnpacked refuses packed bytes that unpack to more than most, or to more
// than a table would.
func checkUnpacked(what string, packed, unpacked, most uint64) error {
	switch {
	case unpacked > most:
		return limitError{fmt.Errorf("%s unpacks to more than %d MiB; split the file", what, most>>20)}
	case unpacked > packingGrace && unpacked/maxPacking > packed:
		return limitError{fmt.Errorf("%s unpacks to more than %d times its size; save the table as plain CSV", what, maxPacking)}
	}
	return nil
}

// damaged explains an error met in reading a file's bytes.
func damaged(err error) error {
	if _, ok := errors.AsType[limitError](err); ok {
		return err
	}
	return fmt.Errorf("the file is damaged or cut short: %w", err)
}

// A countingReader counts the bytes that pass.
type countingReader struct {
	r io.Reader
	n uint64
}

func (c *countingReader) Read(p []byte) (int, error) {
	n, err := c.r.Read(p)
	c.n += uint64(n)
	return n, err
}

// An unpackingReader fails once its stream is past [checkUnpacked].
type unpackingReader struct{ packed, unpacked *countingReader }

func (u unpackingReader) Read(p []byte) (int, error) {
	if err := checkUnpacked("the file", u.packed.n, u.unpacked.n, maxTableBytes); err != nil {
		return 0, err
	}
	return u.unpacked.Read(p)
}
