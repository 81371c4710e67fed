package opendss

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/gridloop/gridloop/internal/grid/threephase"
)

const (
	maxFileBytes = 256 << 20
	maxFilesRun  = 100_000
)

// runFile runs a script, and leaves the reader in its folder.
func (r *reader) runFile(path string) error {
	r.filesRun++
	if slices.Contains(r.running, filepath.Clean(path)) {
		return fmt.Errorf("%s is being read already, so the files would redirect to each other for ever", path)
	}
	if r.filesRun > maxFilesRun {
		return fmt.Errorf("the model redirects more than %d times", maxFilesRun)
	}
	text, err := r.files.text(path)
	if err != nil {
		return err
	}
	r.folder, r.running = filepath.Dir(path), append(r.running, filepath.Clean(path))
	defer func() { r.running = r.running[:len(r.running)-1] }()

	// A block comment starts a line, and takes all of the line on which it ends.
	at, inComment := place{path: path}, false
	for line := range strings.Lines(text) {
		at.line++
		line = strings.Trim(line, blanks+"\n")
		if inComment || strings.HasPrefix(line, "/*") {
			inComment = !strings.Contains(line, "*/")
			continue
		}
		if err := r.runLine(line, at); err != nil {
			return err
		}
	}
	return nil
}

// windowsRoot matches the start of an absolute path on Windows, once its slashes lean forward.
var windowsRoot = regexp.MustCompile(`^([A-Za-z]:/?|//)`)

// resolve finds a file or folder that a script names, whatever its slashes and its case. An
// absolute path from another computer is sought in the folder, by the longest end of it that exists.
func resolve(folder, name string) (string, error) {
	slashed := strings.ReplaceAll(strings.TrimSpace(name), `\`, "/")
	_, err := os.Stat(slashed)
	if err == nil && filepath.IsAbs(slashed) {
		return slashed, nil
	}
	parts := strings.Split(windowsRoot.ReplaceAllString(slashed, ""), "/")
	foreign := windowsRoot.MatchString(slashed) || filepath.IsAbs(slashed)
	for ; len(parts) > 0; parts = parts[1:] {
		path, err := descend(folder, parts)
		if !errors.Is(err, os.ErrNotExist) {
			return path, err
		}
		if !foreign {
			break
		}
	}
	return "", notFound(folder, name)
}

func notFound(folder, name string) error {
	return fmt.Errorf("can't find %.200s from the folder %s", name, folder)
}

// descend follows the parts of a path, preferring names whose case is the same.
func descend(path string, parts []string) (string, error) {
	for _, part := range parts {
		if _, err := os.Stat(filepath.Join(path, part)); err == nil {
			path = filepath.Join(path, part)
			continue
		}
		entries, _ := os.ReadDir(path) // a folder that can't be listed has no match
		entries = slices.DeleteFunc(entries, func(e os.DirEntry) bool { return !strings.EqualFold(e.Name(), part) })
		if len(entries) == 0 {
			return "", os.ErrNotExist
		}
		if len(entries) > 1 {
			return "", fmt.Errorf("%s could be %s or %s in %s", part, entries[0].Name(), entries[1].Name(), path)
		}
		path = filepath.Join(path, entries[0].Name())
	}
	return path, nil
}

// redirect runs another script, whose name may lack its extension.
func (r *reader) redirect(name string) error {
	path, err := r.files.find(r.folder, name)
	if err != nil {
		completed, errCompleted := r.files.find(r.folder, name+".dss")
		if errCompleted != nil {
			return err
		}
		path = completed
	}
	return r.runFile(path)
}

// changeFolder moves to a folder. One that is only on the author's computer is taken to be this one.
func (r *reader) changeFolder(name string, at place) {
	folder, err := r.files.find(r.folder, strings.TrimRight(name, `\/`))
	if err != nil {
		r.notes = append(r.notes, fmt.Sprintf("%s: %v, so files are sought there", at, err))
		return
	}
	r.folder = folder
}

// A folder is the place in a fileStore against which a script's file names are resolved.
type folder struct {
	files *fileStore
	path  string
}

func (r *reader) here() folder { return folder{r.files, r.folder} }

// readRows returns the rows of a file of values, without comments and empty lines.
func readRows(in folder, name string) ([][]string, error) {
	path, err := in.files.find(in.path, name)
	if err != nil {
		return nil, err
	}
	text, err := in.files.text(path)
	var rows [][]string
	for line := range strings.Lines(text) {
		if row := words(strings.TrimSuffix(line, "\n")); len(row) > 0 {
			rows = append(rows, row)
		}
	}
	return rows, err
}

// readLocations reads rows of a bus and two coordinates. They change no voltage, so a fault is only a note.
func (r *reader) readLocations(name string, latitudeFirst bool, at place) {
	rows, err := readRows(r.here(), name)
	if err != nil {
		r.notes = append(r.notes, fmt.Sprintf("%s: no coordinates were read: %v", at, err))
	}
	unread := 0
	for _, row := range rows {
		xy, err := parseNumbers(strings.Join(row[1:min(3, len(row))], " "))
		if err != nil || len(xy) != 2 {
			unread++
			continue
		}
		if latitudeFirst {
			slices.Reverse(xy)
		}
		r.locations[strings.ToLower(row[0])] = threephase.Point{X: xy[0], Y: xy[1]}
	}
	if unread > 0 {
		r.notes = append(r.notes, fmt.Sprintf("%s: of the rows of %s, %d had no bus with two coordinates", at, name, unread))
	}
}
