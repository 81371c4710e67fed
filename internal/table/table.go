// Package table reads CSV and xlsx files as people and spreadsheets save them, with titles, footers, local
// number formats and dates in many spellings. Package mapping then says what each column means.
//
// [Open] works out the format, compression, encoding, separator, decimal mark and header from the start of a
// file, and [Reader.Rows] yields the rest in constant memory. What a file leaves ambiguous is an error, and
// every error is an [*Error] that says on one line where it is and why.
package table

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"iter"
	"regexp"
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
	// Notes describe the rows that have been left out so far because they are not data, such as a footer.
	Notes []string
	// Keep, if set, chooses the rows that Rows yields.
	Keep func(Row) bool
	// Suffix, if set, matches the quality flags that some files write after a number. [Row.Float] cuts them
	// off.
	Suffix *regexp.Regexp

	src    source
	reopen func() (*Reader, error)

	skip     int      // lines above the table, if the user gives them
	top      []record // the first records below those
	preamble []record // the titles, comments and header
	header   record   // without cells if the file has no header
	sample   []record // the first data
	ahead    []record // read from src, and not yet yielded
	judged   int      // how many of those are known to be data
	sections int      // repeats of the header that had titles of their own

	key       int  // see SetKey; -1 if there is none
	width     int  // a row with more cells than this is malformed
	delimited bool // false for a sheet, whose cells can't slip into the next column
	decimal   byte // '.', ',', eitherMark, or 0 if the head does not tell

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
	return newReader(path, src, func() (*Reader, error) { return Open(path) })
}

// newReader takes over src, and closes it on an error.
func newReader(path string, src source, reopen func() (*Reader, error)) (*Reader, error) {
	r := &Reader{Path: path, src: src, reopen: reopen}
	err := r.readHead()
	if err == nil {
		r, err = r.unpivotDays()
	}
	if err != nil {
		_ = src.Close()
		return nil, fileError(path, err)
	}
	return r, nil
}

// Skip ignores the file's first lines, and looks for the table again below them. Call it before Rows.
func (r *Reader) Skip(lines int) error {
	r.skip = lines
	if err := r.readHead(); err != nil {
		return fileError(r.Path, err)
	}
	return nil
}

// Reopen starts another pass over the same rows, with the same settings.
func (r *Reader) Reopen() (*Reader, error) {
	again, err := r.reopen()
	if err != nil {
		return nil, err
	}
	if r.skip > 0 {
		if err := again.Skip(r.skip); err != nil {
			_ = again.Close()
			return nil, err
		}
	}
	again.key, again.Keep, again.order, again.orderOption = r.key, r.Keep, r.order, r.orderOption
	return again, nil
}

// readTop fills r.top with the first headRecords records below the skipped lines. It returns the skipped
// records, up to as many.
func (r *Reader) readTop() (skipped []record, err error) {
	for {
		for len(r.top) > 0 && r.top[0].line <= r.skip {
			if len(skipped) < headRecords {
				skipped = append(skipped, r.top[0])
			}
			r.top = r.top[1:]
		}
		if len(r.top) == headRecords {
			return skipped, nil
		}
		rec, err := r.src.next()
		if errors.Is(err, io.EOF) {
			return skipped, nil
		}
		if err != nil {
			return nil, err
		}
		r.top = append(r.top, rec)
	}
}

// readHead learns the table's header, columns and decimal mark from its first records.
func (r *Reader) readHead() error {
	skipped, err := r.readTop()
	switch {
	case err != nil:
		return err
	case len(r.top) == 0 && len(skipped) > 0:
		return fmt.Errorf("nothing follows line %d", r.skip)
	case len(r.top) == 0:
		return errors.New("the file is empty")
	}
	text, delimited := r.src.(*textSource)
	r.delimited = delimited
	if !delimited {
		pad(r.top)
	}
	body := findBody(r.top)
	r.header, r.ahead = splitHeader(r.top, body)
	r.preamble = slices.Concat(skipped, r.top[:len(r.top)-len(r.ahead)])
	r.sample = r.ahead
	if end := slices.IndexFunc(r.ahead, startsTable); end > 0 {
		r.sample = r.ahead[:end]
	}
	r.Columns = describe(r.header, body)
	r.SetKey(slices.IndexFunc(r.Columns, func(c Column) bool { return c.Kind.isTime() }))
	data := r.sampleData()
	r.Columns = describe(r.header, data)

	r.decimal = decimalMark(data)
	if delimited {
		r.preamble = append(r.preamble, text.comments...)
		r.decimal = cmp.Or(r.decimal, impliedMark(text.separator, data))
	} else if r.decimal == ',' {
		r.decimal = 0 // a text with a decimal comma says nothing about the cells of numbers
	}
	r.width = len(r.header.cells)
	if r.width == 0 {
		for _, rec := range data {
			r.width = max(r.width, len(rec.cells))
		}
	}
	return nil
}

// sampleData returns the first records that are plainly data.
func (r *Reader) sampleData() []record {
	data := slices.DeleteFunc(slices.Clone(r.sample), func(rec record) bool { return r.isStray(rec) || r.repeatsHeader(rec) })
	if len(data) == 0 {
		return r.sample
	}
	return data
}

// Close releases the file.
func (r *Reader) Close() error { return r.src.Close() }

// Header returns the row that names the columns, if the file has one.
func (r *Reader) Header() (Row, bool) { return r.row(r.header), r.header.cells != nil }

// Title returns the first row of the file, unless it is data.
func (r *Reader) Title() Row {
	if len(r.preamble) == 0 {
		return r.row(record{})
	}
	return r.row(r.preamble[0])
}

// Head returns the first data rows without consuming them, whether Keep chooses them or not.
// It is empty only if the table has no data.
func (r *Reader) Head() []Row {
	var rows []Row
	for _, rec := range r.sampleData() {
		rows = append(rows, r.row(rec))
	}
	return rows
}

// Rows yields the data rows in file order, and stops after the first error. Blank rows, comments
// and repeats of the header are left out, and so with a note are totals, footers and later tables.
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
		judged := r.judged > 0
		rec, err := r.take()
		switch {
		case err != nil:
			return Row{}, fileError(r.Path, err)
		case r.repeatsHeader(rec):
			continue
		case !judged && r.isStray(rec):
			if err := r.judgeStrays(rec); err != nil {
				return Row{}, fileError(r.Path, err)
			}
			continue
		}
		row := r.row(rec)
		if n := filledWidth(rec.cells); n > r.width && r.delimited {
			return Row{}, row.Errorf(n-1, "lies beyond the table's %d columns; quote cells that hold the separator", r.width)
		}
		if r.Keep == nil || r.Keep(row) {
			return row, nil
		}
	}
}

// take returns the next record: one that was read ahead, or else a new one.
func (r *Reader) take() (record, error) {
	if len(r.ahead) == 0 {
		return r.src.next()
	}
	rec := r.ahead[0]
	r.ahead, r.judged = r.ahead[1:], max(r.judged-1, 0)
	return rec, nil
}

func (r *Reader) row(rec record) Row {
	return Row{Line: rec.line, Blanks: rec.blanks, cells: rec.cells, table: r}
}

// filledWidth returns the number of cells up to the last one that is not empty.
func filledWidth(cells []string) int {
	n := len(cells)
	for n > 0 && cells[n-1] == "" {
		n--
	}
	return n
}
