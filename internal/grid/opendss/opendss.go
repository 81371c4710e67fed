package opendss

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/gridloop/gridloop/internal/grid/threephase"
	"github.com/gridloop/gridloop/internal/table"
)

// A Feeder is what a script describes.
type Feeder struct {
	// Circuit has its taps and capacitors where the script, and any Solve in it, left them.
	// It has no controls if the script turned them off.
	Circuit *threephase.Circuit
	// Notes tell of faults that change no voltage, such as a missing file of coordinates.
	Notes []string
}

// IsScript reports whether a path is [Example], or is named as an OpenDSS script or a packed one is.
func IsScript(path string) bool {
	return path == Example || hasExtension(path, ".dss") || hasExtension(path, PackExtension)
}

func hasExtension(path, extension string) bool {
	return strings.EqualFold(filepath.Ext(path), extension)
}

// Read runs the script at path, and then any further commands.
func Read(path string, commands ...string) (Feeder, error) {
	files, err := openFileStore(path)
	if err != nil {
		return Feeder{}, err
	}
	return readFrom(files, commands...)
}

func readFrom(files *fileStore, commands ...string) (Feeder, error) {
	r := &reader{files: files, defaultHertz: 60, variables: map[string]string{}}
	r.clear()
	if err := r.runFile(files.Master); err != nil {
		return Feeder{}, err
	}
	end := place{path: files.Master}
	if r.hertz == 0 {
		return Feeder{}, end.wrap(errors.New(`it has no "New Circuit"; give the model's master file`))
	}
	for _, command := range commands {
		if err := r.runLine(command, end); err != nil {
			return Feeder{}, err
		}
	}
	if r.clock.unsolved && r.clock.mode != snapshot {
		if err := r.solve(); err != nil {
			return Feeder{}, r.clock.modeSetAt.wrap(err)
		}
	}
	if r.clock.inSeries() {
		r.notes = append(r.notes, fmt.Sprintf("%s: this is the last step of the time series, at hour %g", r.clock.modeSetAt, r.clock.hours()))
	}
	circuit, err := r.finalCircuit()
	return Feeder{circuit, r.notes}, end.wrap(err)
}

// A reader runs scripts.
type reader struct {
	model
	files        *fileStore
	defaultHertz float64
	variables    map[string]string
	folder       string   // against which file names are resolved
	running      []string // the files that are being run, outermost first
	filesRun     int
	notes        []string
}

// A model is all that Clear forgets.
type model struct {
	objects []*object          // in the order of their definition
	byName  map[string]*object // by class.name
	active  *object            // the one that ~ continues

	hertz float64 // 0 until there is a circuit
	options
	baseVolts map[string]float64
	locations map[string]threephase.Point
}

func (r *reader) clear() {
	r.model = model{
		byName: map[string]*object{}, options: defaultOptions(),
		baseVolts: map[string]float64{}, locations: map[string]threephase.Point{},
	}
}

// A place is a line of a file, or the whole file if line is 0.
type place struct {
	path string
	line int
}

func (p place) String() string { return fmt.Sprintf("%s: line %d", p.path, p.line) }

// wrap places an error, unless it is nil or has a place already.
func (p place) wrap(err error) error {
	if _, placed := errors.AsType[*table.Error](err); placed || err == nil {
		return err
	}
	return &table.Error{Path: p.path, Line: p.line, Err: err}
}
