// Package feederfile reads feeders from MATPOWER cases, pandapower's JSON and
// plain tables of branches.
//
// Whatever would change the power flow is either modelled or refused. Every
// error is one line, with the file, the line where there is one, and the cause.
package feederfile

import (
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/opendss"
	"github.com/gridloop/gridloop/internal/grid/radial"
	"github.com/gridloop/gridloop/internal/grid/threephase"
	"github.com/gridloop/gridloop/internal/table"
)

// Example is the path that stands for the built-in feeder, [radial.Example].
const Example = "example"

// maxFileBytes is room for some hundred thousand buses.
const maxFileBytes = 64 << 20

const formats = "a MATPOWER case (.m), pandapower JSON or a table of branches (CSV)"

// Open reads a feeder. Unless sourceVoltagePU is 0, it replaces the voltage of
// every source.
func Open(path string, sourceVoltagePU float64) (grid.Model, error) {
	return open(path, sourceVoltagePU, false)
}

// OpenAsFirstReleased reads a feeder with the faults of the first release, whose
// recordings depend on them. A MATPOWER reference bus is a source even without a
// generator. A pandapower transformer's current is rated at its buses' voltages,
// and neither the file's version nor its options are checked.
func OpenAsFirstReleased(path string, sourceVoltagePU float64) (grid.Model, error) {
	return open(path, sourceVoltagePU, true)
}

func open(path string, sourceVoltagePU float64, asReleased bool) (grid.Model, error) {
	if opendss.IsScript(path) {
		feeder, err := opendss.Read(path)
		if err != nil {
			return nil, err
		}
		m, err := threephase.NewModel(feeder.Circuit, sourceVoltagePU)
		if err != nil {
			return nil, inFile(path, err)
		}
		return m, nil
	}
	n, err := read(path, asReleased)
	if err != nil {
		return nil, inFile(path, err)
	}
	if sourceVoltagePU != 0 {
		for i := range n.Sources {
			n.Sources[i].VoltagePU = sourceVoltagePU
		}
	}
	m, err := radial.New(n)
	if err != nil {
		return nil, inFile(path, err)
	}
	return m, nil
}

var matpowerPattern = regexp.MustCompile(`(?m)^\s*(function\s.*=|\w+\.(baseMVA|bus)\s*=)`)

// read tells the formats apart by their content, and failing that by the extension.
func read(path string, asReleased bool) (radial.Network, error) {
	if path == Example {
		return radial.Example(), nil
	}
	file, _ := table.SplitSheet(path)
	ext := strings.ToLower(filepath.Ext(file))
	switch ext {
	case ".mat", ".p", ".xls", ".glm", ".raw":
		return radial.Network{}, fmt.Errorf("can't read %s files; save the feeder as %s", ext, formats)
	}
	if table.IsWorkbook(file) {
		return readBranchTable(path)
	}
	text, err := table.ReadText(path, maxFileBytes)
	switch start := strings.TrimSpace(text); {
	case err != nil:
		return radial.Network{}, err
	case start == "":
		return radial.Network{}, errors.New("the file is empty")
	case start[0] == '{', ext == ".json":
		return readPandapower(text, asReleased)
	case ext == ".m", matpowerPattern.MatchString(text):
		return readMatpower(text, asReleased)
	}
	return readBranchTable(path)
}

// errorAt returns an error on a line, or on none if that is 0.
func errorAt(line int, format string, args ...any) error {
	return &table.Error{Line: line, Err: fmt.Errorf(format, args...)}
}

func inFile(path string, err error) error {
	if e, ok := errors.AsType[*table.Error](err); ok {
		e.Path = path
		return e
	}
	return &table.Error{Path: path, Err: err}
}

// baseOhm returns the base impedance at a line-to-line voltage.
func baseOhm(kv, baseKVA float64) float64 { return kv * kv * 1000 / baseKVA }

// ratingKVA returns the three-phase power of a current at a line-to-line voltage.
func ratingKVA(kv, amps float64) float64 { return math.Sqrt(3) * kv * amps }
