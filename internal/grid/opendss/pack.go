package opendss

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"

	"github.com/gridloop/gridloop/internal/table"
)

// PackExtension ends the name of a file that holds the result of [Pack].
const PackExtension = ".dsspack"

// A fileStore is where a reader gets its files. It remembers what it was asked for, so that it can later
// answer the same script without the disk.
type fileStore struct {
	Master string                       `json:"master"`
	Paths  map[string]map[string]string `json:"paths"` // by the folder, and the name that a script gave
	Texts  map[string]string            `json:"texts"` // by the path

	offline bool // whether it has all its files already, and must not read the disk
}

func newFileStore(master string) *fileStore {
	s := &fileStore{Master: master, Paths: map[string]map[string]string{}, Texts: map[string]string{}}
	if master == Example {
		s.Texts[Example], s.offline = exampleScript, true
	}
	return s
}

// Pack returns the script at path and every file that it reads, as one file. [Read] makes the same
// feeder of that anywhere, and opens no other file for it.
func Pack(path string) ([]byte, error) {
	files, err := openFileStore(path)
	if err != nil {
		return nil, err
	}
	if _, err := readFrom(files); err != nil {
		return nil, err
	}
	var packed bytes.Buffer
	zipped := gzip.NewWriter(&packed)
	if err := json.NewEncoder(zipped).Encode(files); err != nil {
		return nil, err
	}
	err = zipped.Close()
	return packed.Bytes(), err
}

func openFileStore(path string) (*fileStore, error) {
	if !hasExtension(path, PackExtension) {
		return newFileStore(path), nil
	}
	text, err := table.ReadText(path, maxFileBytes)
	if err != nil {
		return nil, err
	}
	s := &fileStore{offline: true}
	if err := json.Unmarshal([]byte(text), s); err != nil {
		return nil, place{path: path}.wrap(fmt.Errorf("the packed model is damaged: %w", err))
	}
	return s, nil
}

// find returns the path of a file or folder that a script names.
func (s *fileStore) find(folder, name string) (string, error) {
	if path, ok := s.Paths[folder][name]; ok {
		return path, nil
	}
	if s.offline {
		return "", notFound(folder, name)
	}
	path, err := resolve(folder, name)
	if err != nil {
		return "", err
	}
	if s.Paths[folder] == nil {
		s.Paths[folder] = map[string]string{}
	}
	s.Paths[folder][name] = path
	return path, nil
}

func (s *fileStore) text(path string) (string, error) {
	if text, ok := s.Texts[path]; ok {
		return text, nil
	}
	if s.offline {
		return "", fmt.Errorf("%.200s is not in the packed model", path)
	}
	text, err := table.ReadPaddedText(path, maxFileBytes)
	if err == nil {
		s.Texts[path] = text
	}
	return text, err
}
