package table

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"slices"
	"strings"
)

const zipMagic = "PK\x03\x04"

// A Workbook is what the sheets of an xlsx file share. It holds no open file.
type Workbook struct {
	file     string
	sheets   []sheet
	shared   []string
	formats  []format // by style
	from1904 bool
}

type sheet struct {
	name, part string
	hidden     bool
}

// SplitSheet divides "book.xlsx#Sheet" into the file and the sheet. The name
// of a file that exists is never divided.
func SplitSheet(name string) (file, sheet string) {
	if _, err := os.Stat(name); err == nil {
		return name, ""
	}
	for i, c := range name {
		if c != '#' {
			continue
		}
		if info, err := os.Stat(name[:i]); err == nil && !info.IsDir() {
			return name[:i], name[i+1:]
		}
	}
	return name, ""
}

// JoinSheet is the reverse of [SplitSheet].
func JoinSheet(file, sheet string) string { return file + "#" + sheet }

// IsWorkbook reports whether a file starts as an xlsx workbook does.
func IsWorkbook(file string) bool {
	f, err := openRegular(file)
	if err != nil {
		return false
	}
	defer f.Close()
	start := make([]byte, len(zipMagic))
	_, err = io.ReadFull(f, start)
	return err == nil && string(start) == zipMagic
}

// OpenWorkbook reads all of a workbook but its sheets.
func OpenWorkbook(file string) (*Workbook, error) {
	w := &Workbook{file: file}
	if err := w.readIndex(); err != nil {
		return nil, fileError(file, err)
	}
	return w, nil
}

// Sheets names the sheets that are neither hidden nor empty, in the order of their tabs.
func (w *Workbook) Sheets() ([]string, error) {
	z, err := zip.OpenReader(w.file)
	if err != nil {
		return nil, fileError(w.file, damaged(err))
	}
	defer z.Close()
	var names []string
	for _, s := range w.sheets {
		if s.hidden {
			continue
		}
		part, err := openPart(z, s.part, maxTableBytes)
		if err != nil {
			return nil, fileError(w.file, err)
		}
		// Any other fault is reported if the sheet is read.
		if _, err := w.newSheetSource(part, nil).next(); !errors.Is(err, io.EOF) {
			names = append(names, s.name)
		}
		_ = part.Close()
	}
	return names, nil
}

// Open opens the sheet with a name, in any case. With no name, it opens the
// only one of [Workbook.Sheets].
func (w *Workbook) Open(name string) (*Reader, error) {
	i := slices.IndexFunc(w.sheets, func(s sheet) bool { return s.name != "" && strings.EqualFold(s.name, name) })
	if i >= 0 {
		return w.open(w.sheets[i])
	}
	names, err := w.Sheets()
	switch {
	case err != nil:
		return nil, err
	case len(names) == 0:
		err = errors.New("the workbook is empty")
	case name != "":
		err = fmt.Errorf("no sheet %s; the sheets are %s", quote(name), listNames(names))
	case len(names) == 1:
		return w.Open(names[0])
	default:
		err = fmt.Errorf("the workbook has the sheets %s; choose one after the file's name, as in %q", listNames(names), JoinSheet(w.file, names[0]))
	}
	return nil, fileError(w.file, err)
}

func (w *Workbook) open(s sheet) (*Reader, error) {
	z, err := zip.OpenReader(w.file)
	if err != nil {
		return nil, fileError(w.file, damaged(err))
	}
	part, err := openPart(z, s.part, maxTableBytes)
	if err != nil {
		_ = z.Close()
		return nil, fileError(w.file, err)
	}
	return newReader(JoinSheet(w.file, s.name), w.newSheetSource(part, z), func() (*Reader, error) { return w.open(s) })
}

func listNames(names []string) string {
	columns := make([]Column, len(names))
	for i, name := range names {
		columns[i].Name = name
	}
	return List(columns)
}

func (w *Workbook) readIndex() error {
	z, err := zip.OpenReader(w.file)
	if err != nil {
		return damaged(err)
	}
	defer z.Close()
	const index = "xl/workbook.xml"
	if !slices.ContainsFunc(z.File, func(f *zip.File) bool { return f.Name == index }) {
		return errors.New("this zip archive is no xlsx workbook; unpack it, or save the sheet as CSV or xlsx")
	}
	var book struct {
		Properties struct {
			From1904 string `xml:"date1904,attr"`
		} `xml:"workbookPr"`
		Sheets []struct {
			Name  string `xml:"name,attr"`
			State string `xml:"state,attr"`
			ID    string `xml:"id,attr"`
		} `xml:"sheets>sheet"`
	}
	if err := decodePart(z, index, &book); err != nil {
		return err
	}
	if len(book.Sheets) > maxSheets {
		return fmt.Errorf("the workbook has more than %d sheets", maxSheets)
	}
	w.from1904 = book.Properties.From1904 == "1" || book.Properties.From1904 == "true"

	links, err := readLinks(z)
	if err != nil {
		return err
	}
	for _, s := range book.Sheets {
		if part, ok := links.sheets[s.ID]; ok && s.Name != "" {
			w.sheets = append(w.sheets, sheet{strings.Join(strings.Fields(s.Name), " "), part, strings.HasSuffix(strings.ToLower(s.State), "hidden")})
		}
	}
	w.sheets = slices.DeleteFunc(w.sheets, func(s sheet) bool { return s.name == "" })
	if links.styles != "" {
		w.formats, err = readFormats(z, links.styles)
		if err != nil {
			return err
		}
	}
	if links.shared != "" {
		w.shared, err = readShared(z, links.shared)
	}
	return err
}

// links say where in the archive a workbook's parts are.
type links struct {
	sheets         map[string]string // by ID
	styles, shared string
}

func readLinks(z *zip.ReadCloser) (links, error) {
	var list struct {
		Links []struct {
			ID     string `xml:"Id,attr"`
			Type   string `xml:"Type,attr"`
			Target string `xml:"Target,attr"`
		} `xml:"Relationship"`
	}
	if err := decodePart(z, "xl/_rels/workbook.xml.rels", &list); err != nil {
		return links{}, err
	}
	l := links{sheets: map[string]string{}}
	for _, link := range list.Links {
		part, absolute := strings.CutPrefix(link.Target, "/")
		if !absolute {
			part = path.Join("xl", part)
		}
		switch path.Base(link.Type) {
		case "worksheet":
			l.sheets[link.ID] = part
		case "styles":
			l.styles = part
		case "sharedStrings":
			l.shared = part
		}
	}
	return l, nil
}

// openPart judges a part by its declared size, which archive/zip holds it to.
func openPart(z *zip.ReadCloser, name string, most uint64) (io.ReadCloser, error) {
	i := slices.IndexFunc(z.File, func(f *zip.File) bool { return strings.EqualFold(f.Name, name) })
	if i < 0 {
		return nil, damaged(fmt.Errorf("it lacks %s", quote(name)))
	}
	if err := checkUnpacked("the part "+quote(name), z.File[i].CompressedSize64, z.File[i].UncompressedSize64, most); err != nil {
		return nil, err
	}
	part, err := z.File[i].Open()
	if err != nil {
		return nil, damaged(err)
	}
	return part, nil
}

func decodePart(z *zip.ReadCloser, name string, v any) error {
	part, err := openPart(z, name, maxIndexBytes)
	if err != nil {
		return err
	}
	defer part.Close()
	if xml.NewDecoder(part).Decode(v) != nil {
		return damaged(fmt.Errorf("%s can't be read", quote(name)))
	}
	return nil
}

// readShared returns the texts that cells refer to by number.
func readShared(z *zip.ReadCloser, name string) ([]string, error) {
	part, err := openPart(z, name, maxSharedBytes)
	if err != nil {
		return nil, err
	}
	defer part.Close()
	var texts []string
	for tags := newTagScanner(part); ; {
		if err := tags.next(); errors.Is(err, io.EOF) {
			return texts, nil
		} else if err != nil {
			return nil, err
		}
		if tags.opens("si") {
			text, err := tags.content("si")
			if err != nil {
				return nil, err
			}
			texts = append(texts, text)
		}
	}
}
