package audit

import (
	"cmp"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
)

// writer writes a recording beside its path, and moves it there once it is whole.
type writer struct {
	path  string
	file  *os.File
	zip   *gzip.Writer
	json  *json.Encoder
	lines int
}

func create(path string, h Header) (*writer, error) {
	if old, err := os.Stat(path); err == nil && !old.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is not a regular file", path)
	}
	file, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+"-*")
	if err != nil {
		return nil, err
	}
	w := &writer{path: path, file: file, zip: gzip.NewWriter(file), lines: 1}
	w.json = json.NewEncoder(w.zip)
	h.signature = signature{magic, Format}
	if err := w.json.Encode(h); err != nil {
		w.discard()
		return nil, err
	}
	return w, nil
}

func (w *writer) write(l line) error {
	w.lines++
	return w.json.Encode(l)
}

func (w *writer) commit() error {
	err := cmp.Or(w.write(line{Trailer: &trailer{w.lines}}), w.zip.Close(), w.file.Sync(), w.file.Close())
	if err != nil {
		return err
	}
	return os.Rename(w.file.Name(), w.path)
}

// discard does nothing after a commit.
func (w *writer) discard() {
	_ = w.file.Close()
	_ = os.Remove(w.file.Name())
}
