package config

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
)

// maxFileSize leaves room for tens of thousands of fleets and feeders.
const maxFileSize = 16 << 20

// Error is a fault in a configuration.
type Error struct {
	File string
	// Line is 0 when the fault has no place in a file.
	Line int
	// Key is a path such as fleets[0].count.
	Key   string
	Cause string
}

// Error implements error.
func (e *Error) Error() string {
	place := e.File
	if e.Line > 0 {
		place = fmt.Sprintf("%s:%d", e.File, e.Line)
	}
	var parts []string
	for _, p := range []string{place, e.Key, e.Cause} {
		if p != "" {
			parts = append(parts, p)
		}
	}
	return strings.Join(parts, ": ")
}

// Load reads and validates a file, with the secrets that it refers to. Every error is an *Error.
func Load(path string) (Config, error) { return load(path, false) }

// LoadPortable is Load for the Portable part of a file, and so needs none of its secrets.
func LoadPortable(path string) (Config, error) { return load(path, true) }

func load(path string, portable bool) (Config, error) {
	data, err := readFile(path)
	if err != nil {
		if e, ok := errors.AsType[*fs.PathError](err); ok {
			err = e.Err
		}
		return Config{}, &Error{File: path, Cause: err.Error()}
	}
	return parseFile(path, data, portable)
}

func readFile(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxFileSize+1))
	if len(data) > maxFileSize {
		return nil, fmt.Errorf("is over the limit of %d MiB", maxFileSize>>20)
	}
	return data, err
}

// Parse validates data as the content of the file at path. A file that lists
// neither fleets nor feeders gets the default fleet. Every error is an *Error.
func Parse(path string, data []byte) (Config, error) { return parseFile(path, data, false) }

// ParsePortable is Parse for the Portable part of data. It reads no file and no variable.
func ParsePortable(path string, data []byte) (Config, error) { return parseFile(path, data, true) }

func parseFile(path string, data []byte, portable bool) (Config, error) {
	root, err := document(data)
	if err == nil && expand(root, map[*yaml.Node]int{}) > maxValues {
		err = &Error{Cause: fmt.Sprintf("the file expands to more than %d values", maxValues)}
	}
	if err != nil {
		err.File = path
		return Config{}, err
	}
	c := blank()
	d := decoder{dir: filepath.Dir(path), lines: map[string]int{}, portable: portable}
	err = d.decode(root, reflect.ValueOf(&c).Elem(), "")
	if err == nil {
		if _, listed := d.lines["fleets"]; !listed && len(c.Feeders) == 0 {
			c.Fleets = Default().Fleets
		}
		if portable {
			c = c.Portable()
		}
		err = cmp.Or(c.firstFault(), d.zeroOffer(c))
		if err != nil {
			err.Line = d.lineOf(err.Key)
		}
	}
	if err != nil {
		err.File = path
		return Config{}, err
	}
	return c, nil
}

// zeroOffer refuses a capacity written as 0, which would count as unset and
// offer the default share.
func (d *decoder) zeroOffer(c Config) *Error {
	for i, f := range c.Fleets {
		for _, name := range []string{"capacity_kw", "capacity_fraction"} {
			key := fmt.Sprintf("fleets[%d].%s", i, name)
			if _, set := d.lines[key]; set && f.CapacityKW == 0 && f.CapacityFraction == 0 {
				return &Error{Key: key, Cause: "must be above 0; leave it out to offer the default share of the baseline"}
			}
		}
	}
	return nil
}

// document returns the root of the only YAML document in data.
func document(data []byte) (*yaml.Node, *Error) {
	var doc, extra yaml.Node
	dec := yaml.NewDecoder(bytes.NewReader(markNonUTF8(data)))
	err := dec.Decode(&doc)
	if errors.Is(err, io.EOF) {
		return &yaml.Node{Kind: yaml.MappingNode}, nil
	}
	if err == nil {
		err = dec.Decode(&extra)
		if errors.Is(err, io.EOF) {
			return doc.Content[0], nil
		}
	}
	if err == nil {
		return nil, &Error{Line: extra.Line, Cause: "a second YAML document starts here"}
	}
	return nil, syntaxError(err, data)
}

// markNonUTF8 puts U+FFFD for what is not ASCII on each line that is not UTF-8, so that a
// comment may be in any code page.
func markNonUTF8(data []byte) []byte {
	if utf8.Valid(data) || bytes.HasPrefix(data, []byte("\xff\xfe")) || bytes.HasPrefix(data, []byte("\xfe\xff")) {
		return data
	}
	var marked []byte
	for line := range bytes.Lines(bytes.TrimPrefix(data, []byte("\ufeff"))) {
		valid := utf8.Valid(line)
		for _, b := range line {
			if valid || b < utf8.RuneSelf {
				marked = append(marked, b)
			} else {
				marked = utf8.AppendRune(marked, utf8.RuneError)
			}
		}
	}
	return marked
}

// syntaxError explains the YAML library's error.
func syntaxError(err error, data []byte) *Error {
	e := &Error{Cause: strings.TrimPrefix(err.Error(), "yaml: ")}
	if _, err := fmt.Sscanf(e.Cause, "line %d:", &e.Line); err == nil {
		_, e.Cause, _ = strings.Cut(e.Cause, ": ")
	}
	if strings.HasPrefix(e.Cause, "unknown anchor") { // its name may be a password
		e.Cause = "a value starts with * but names no anchor; put it in quotes"
	}
	// The library may name the line before the fault.
	lines := bytes.Split(data, []byte("\n"))
	near := bytes.Join(lines[min(max(e.Line-2, 0), len(lines)):min(e.Line+1, len(lines))], []byte("\n"))
	switch {
	case bytes.Contains(near, []byte(`\`)) && bytes.Contains(near, []byte(`"`)):
		e.Cause += "; put a path with backslashes in single quotes"
	case bytes.Contains(near, []byte("\t")):
		e.Cause += "; indent with spaces, not tabs"
	case bytes.Contains(near, []byte("\u00a0")):
		e.Cause += "; replace the no-break spaces with plain ones"
	}
	e.Cause = "invalid YAML: " + e.Cause
	return e
}

// YAML returns the configuration as a file, with its secrets hidden.
func (c Config) YAML() string {
	var b strings.Builder
	enc := yaml.NewEncoder(&b)
	enc.SetIndent(2)
	if err := enc.Encode(c); err != nil {
		panic(err) // every field has a YAML form
	}
	return b.String()
}
