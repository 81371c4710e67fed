package table

import (
	"errors"
	"fmt"
	"io"
)

// A sheetSource reads records from a sheet. It spells each cell as a text file
// would, so that both go through the same rules.
type sheetSource struct {
	io.Closer
	book  *Workbook
	tags  *tagScanner
	line  int // of the last row
	width int // of the last row, as a size hint
	cells int // so far
	ended bool
}

func (w *Workbook) newSheetSource(part io.Reader, archive io.Closer) *sheetSource {
	return &sheetSource{Closer: archive, book: w, tags: newTagScanner(part)}
}

func (s *sheetSource) next() (record, error) {
	for blanks := 0; ; {
		// Reading on to the end of the part verifies its checksum.
		if err := s.tags.next(); errors.Is(err, io.EOF) && !s.ended {
			return record{}, tagError(err)
		} else if err != nil {
			return record{}, err
		}
		s.ended = s.ended || s.tags.closes("worksheet")
		if !s.tags.opens("row") {
			continue
		}
		line := max(s.line+1, parseCount(s.tags.attribute('r')))
		blanks += line - s.line - 1
		s.line = line
		cells, err := s.row()
		switch {
		case err != nil:
			return record{}, &Error{Line: line, Err: err}
		case len(cells) == 0:
			blanks++
		case !isComment(cells[0] + ","):
			return record{line: line, blanks: blanks, cells: cells}, nil
		}
	}
}

// row returns the cells of the row just opened, up to the last that isn't empty.
func (s *sheetSource) row() ([]string, error) {
	var cells []string
	for col, size := -1, 0; !s.tags.closes("row"); {
		if err := s.tags.nextInside(); err != nil {
			return nil, err
		}
		if !s.tags.opens("c") {
			continue
		}
		if at := columnOf(s.tags.attribute('r')); at < 0 {
			col++
		} else if at > col {
			col = at
		} else {
			return nil, damaged(errors.New("the cells are out of order"))
		}
		if col >= maxColumns {
			return nil, fmt.Errorf("the row has more than %d columns", maxColumns)
		}
		text, err := s.cell()
		if err != nil {
			return nil, err
		}
		size += len(text)
		if size > maxRecordBytes {
			return nil, fmt.Errorf("the row is longer than %d MiB", maxRecordBytes>>20)
		}
		if text == "" {
			continue
		}
		if cells == nil {
			cells = make([]string, 0, s.width)
		}
		cells = append(append(cells, make([]string, col-len(cells))...), text)
	}
	s.width = len(cells)
	s.cells += len(cells)
	if s.cells > maxSheetCells {
		return nil, fmt.Errorf("the sheet has more than %d cells", maxSheetCells)
	}
	return cells, nil
}

// cell returns the text of the cell just opened.
func (s *sheetSource) cell() (string, error) {
	kind, style := string(s.tags.attribute('t')), parseCount(s.tags.attribute('s'))
	text, err := s.tags.content("c")
	if err == nil && text == "" && s.tags.formula && kind != "str" {
		return unsavedFormula, nil
	}
	if err != nil || text == "" {
		return "", err
	}
	switch kind {
	case "s":
		i := parseCount([]byte(text))
		if i < 0 || i >= len(s.book.shared) {
			return "", damaged(errors.New("a cell refers to a text that the workbook lacks"))
		}
		return s.book.shared[i], nil
	case "b":
		if text == "0" {
			return "FALSE", nil
		}
		return "TRUE", nil
	case "", "n":
		style = max(style, 0)
		if style < len(s.book.formats) {
			return s.book.formats[style].spell(text, s.book.from1904), nil
		}
	}
	return text, nil
}

// pad restores the empty cells that a sheet leaves off the end of a row, as in
// a header that names only its first columns. A lone first cell may be a title,
// and stays as it is.
func pad(records []record) {
	width := 0
	for _, rec := range records {
		width = max(width, len(rec.cells))
	}
	for i, rec := range records {
		if n := len(rec.cells); n > 1 {
			records[i].cells = append(records[i].cells, make([]string, width-n)...)
		}
	}
}

// parseCount reads a whole number of up to nine digits, or returns -1.
func parseCount(text []byte) int {
	if len(text) == 0 || len(text) > 9 {
		return -1
	}
	n := 0
	for _, c := range text {
		if c < '0' || c > '9' {
			return -1
		}
		n = 10*n + int(c-'0')
	}
	return n
}

// columnOf returns the column, from 0, of a reference like AB12, or -1 if it has none.
func columnOf(reference []byte) int {
	n := 0
	for _, c := range reference {
		if c < 'A' || c > 'Z' || n > maxColumns {
			break
		}
		n = 26*n + int(c-'A') + 1
	}
	return n - 1
}
