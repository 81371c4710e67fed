// Package table streams tabular files as people and spreadsheets save them.
//
// [Open] works out the format, compression, encoding, separator, decimal mark and
// header from the start of a file, and [Reader.Rows] yields the rest in
// constant memory. What a file leaves ambiguous is an error, and every error
// is an [*Error] that says on one line where it is and why.
package table

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
)

// headRecords is how many records are read ahead to learn a file's shape.
const headRecords = 200

// A record is one row of a file, before it is known to be a title, a header
// or data. Its cells are trimmed, and at least one is not empty.
type record struct {
	line   int
	blanks int // empty rows skipped since the previous record
	cells  []string
}

// A source yields the records of one file format.
type source interface {
	// next returns the next record, or io.EOF after the last.
	next() (record, error)
	io.Closer
}

// A Reader reads the data rows of one file, once.
type Reader struct {
	// Path is the file's name as given to Open, with the sheet if it has one.
	Path string
	// Columns describes the table, without its trailing empty columns.
	Columns []Column

	src       source
	reopen    func() (*Reader, error)
	header    record   // without cells if the file has no header
	head      []record // data read ahead
	width     int      // a row with more cells than this is malformed
	delimited bool     // false for a sheet, whose cells can't slip into the next column
	decimal   byte     // '.', ',', eitherMark, or 0 if the head does not tell

	order       DateOrder // the user's
	orderOption string    // where the user sets it
}

// Open opens a table and reads as far as its first rows. The file must be a
// regular one, since callers and [Reader.Times] may read it more than once.
// A workbook with several sheets needs a path like "book.xlsx#Sheet".
func Open(path string) (*Reader, error) {
	file, sheet := SplitSheet(path)
	if IsWorkbook(file) {
		book, err := OpenWorkbook(file)
		if err != nil {
			return nil, err
		}
		return book.Open(sheet)
	}
	if file != path {
		return nil, fileError(file, fmt.Errorf("this is no xlsx workbook, so it has no sheet %s", quote(sheet)))
	}
	src, err := openText(path)
	if err != nil {
		return nil, fileError(path, err)
	}
	r, err := newReader(path, src, func() (*Reader, error) { return Open(path) })
	if err == nil && r.decimal == 0 {
		r.decimal = impliedMark(src.separator, r.head)
	}
	return r, err
}

// newReader takes over src, and closes it on an error.
func newReader(path string, src source, reopen func() (*Reader, error)) (*Reader, error) {
	r := &Reader{Path: path, src: src, reopen: reopen}
	if err := r.readHead(); err != nil {
		_ = src.Close()
		return nil, fileError(path, err)
	}
	return r, nil
}

func (r *Reader) readHead() error {
	var records []record
	for len(records) < headRecords {
		rec, err := r.src.next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return err
		}
		records = append(records, rec)
	}
	if len(records) == 0 {
		return errors.New("the file is empty")
	}
	if _, r.delimited = r.src.(*textSource); !r.delimited {
		pad(records)
	}
	r.header, r.head = splitHeader(records)
	r.Columns = describe(r.header, r.head)
	r.decimal = decimalMark(r.head)
	r.width = len(r.header.cells)
	if r.width == 0 {
		for _, rec := range r.head {
			r.width = max(r.width, len(rec.cells))
		}
	}
	return nil
}

// Close releases the file.
func (r *Reader) Close() error { return r.src.Close() }

// Header returns the row that names the columns, if the file has one.
func (r *Reader) Header() (Row, bool) { return r.row(r.header), r.header.cells != nil }

// Head returns the first data rows without consuming them. It is empty only
// if the table has no data.
func (r *Reader) Head() []Row {
	rows := make([]Row, len(r.head))
	for i, rec := range r.head {
		rows[i] = r.row(rec)
	}
	return rows
}

// Rows yields the data rows in file order, and stops after the first error.
// Blank rows, comments, repeats of the header and a last row of totals are left out.
func (r *Reader) Rows() iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		for {
			row, err := r.next()
			if errors.Is(err, io.EOF) || !yield(row, err) || err != nil {
				return
			}
		}
	}
}

func (r *Reader) next() (Row, error) {
	for {
		rec, err := r.take()
		if err == nil && isTotal(rec, r.Columns) {
			// It is data only if more follow.
			var after record
			if after, err = r.take(); err == nil {
				r.head = slices.Insert(r.head, 0, after)
			}
		}
		if err != nil {
			return Row{}, fileError(r.Path, err)
		}
		if slices.Equal(rec.cells[:filled(rec.cells)], r.header.cells[:filled(r.header.cells)]) {
			continue
		}
		row := r.row(rec)
		if n := filled(rec.cells); n > r.width && r.delimited {
			return Row{}, row.Errorf(n-1, "lies beyond the table's %d columns; quote cells that hold the separator", r.width)
		}
		return row, nil
	}
}

func (r *Reader) take() (record, error) {
	if len(r.head) == 0 {
		return r.src.next()
	}
	rec := r.head[0]
	r.head = r.head[1:]
	return rec, nil
}

func (r *Reader) row(rec record) Row {
	return Row{Line: rec.line, Blanks: rec.blanks, cells: rec.cells, table: r}
}

// filled returns the number of cells up to the last one that is not empty.
func filled(cells []string) int {
	n := len(cells)
	for n > 0 && cells[n-1] == "" {
		n--
	}
	return n
}
