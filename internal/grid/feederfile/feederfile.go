// Package feederfile reads feeders from OpenDSS scripts, MATPOWER cases, pandapower's JSON and
// plain tables of branches.
//
// Whatever would change the power flow is either modelled or refused. Every
// error is one line, with the file, the line where there is one, and the cause.
//
// An OpenDSS script is known by its name, and the other formats by their content. docs/reference/feeder-files.md
// is the user's account of them.
//
// # MATPOWER
//
// A reference bus is a source at its generator's Vg, and a load bus if it has no generator in service. An isolated
// bus (type 4) is left out with its branches. A phase shift is accepted, since it changes no voltage magnitude or
// flow in a radial network.
//
// # pandapower
//
// Elements that are out of service, or at a bus that is, are left out. In a balanced net:
//   - A line is a π section, with its parallel count, and is rated by max_i_ka and df.
//   - A trafo is a T section, with iron loss, its parallel count, and taps on either side. Its currents are rated
//     at vn_hv_kv and vn_lv_kv. Uneven leakage ratios are refused.
//   - A closed switch between buses is a branch. A line or transformer that is open at one end is a shunt at the
//     other, and its loss is not counted among the feeder's.
//   - A load, sgen or storage is a constant power times its scaling, and a shunt a constant admittance times its step.
//
// A net with asymmetric elements is solved in three phases, as by runpp_3ph. Phases a, b and c are 1, 2 and 3.
//   - An ext_grid holds the positive sequence, and has its short-circuit impedance in the other two. It needs
//     s_sc_max_mva, rx_max, x0x_max and r0x0_max.
//   - A line is a transposed π section. It needs r0_ohm_per_km, x0_ohm_per_km and c0_nf_per_km.
//   - A trafo is turned by shift_degree, and may have no impedance in its neutral. It needs vector_group,
//     vk0_percent, vkr0_percent, mag0_percent, mag0_rx and si0_hv_partial.
//   - A load or generator is in delta if its type says so, and otherwise to ground.
//
// Transformers, switches and asymmetric nets are tested against circuits solved in closed form, and not against
// pandapower itself.
package feederfile

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"regexp"
	"slices"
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

const formats = "an OpenDSS script (.dss), a MATPOWER case (.m), pandapower JSON or a table of branches (CSV)"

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
	f, err := read(path, asReleased)
	if err != nil {
		return nil, err
	}
	return f.Model(sourceVoltagePU)
}

// A Feeder is what a file describes: a balanced network, or a three-phase circuit.
type Feeder struct {
	// Circuit is nil if the feeder is balanced.
	Circuit *threephase.Circuit
	// Notes tell of faults in the file that change no voltage.
	Notes []string

	path    string
	network radial.Network
}

// Read reads a feeder without preparing it for solving.
func Read(path string) (Feeder, error) { return read(path, false) }

// Model checks the feeder and prepares it for solving. Unless sourceVoltagePU is 0, it replaces the
// voltage of every source.
func (f Feeder) Model(sourceVoltagePU float64) (grid.Model, error) {
	if f.Circuit != nil {
		m, err := threephase.NewModel(f.Circuit, sourceVoltagePU)
		return m, inFile(f.path, err)
	}
	n := f.network
	n.Sources = slices.Clone(n.Sources)
	for i := range n.Sources {
		n.Sources[i].VoltagePU = cmp.Or(sourceVoltagePU, n.Sources[i].VoltagePU)
	}
	m, err := radial.New(n)
	return m, inFile(f.path, err)
}

func read(path string, asReleased bool) (Feeder, error) {
	builtIn := path == Example || path == opendss.Example
	if !builtIn && isFolder(path) {
		return Feeder{}, inFile(path, refuseFolder(path))
	}
	if opendss.IsScript(path) { // its errors name the file that they are in, which may be another
		script, err := opendss.Read(path)
		return Feeder{Circuit: script.Circuit, Notes: script.Notes, path: path}, err
	}
	f, err := readOneFile(path, asReleased)
	if err == nil && f.Circuit != nil && len(f.Circuit.Sources) == 0 {
		err = errors.New("the feeder has no source")
	}
	f.path = path
	return f, inFile(path, err)
}

func balanced(n radial.Network, err error) (Feeder, error) { return Feeder{network: n}, err }

var matpowerPattern = regexp.MustCompile(`(?m)^\s*(function\s.*=|\w+\.(baseMVA|bus)\s*=)`)

// readOneFile tells the formats apart by their content, and failing that by the extension.
func readOneFile(path string, asReleased bool) (Feeder, error) {
	if path == Example {
		return balanced(radial.Example(), nil)
	}
	file, _ := table.SplitSheet(path)
	ext := strings.ToLower(filepath.Ext(file))
	switch ext {
	case ".mat", ".p", ".xls", ".glm", ".raw":
		return Feeder{}, fmt.Errorf("can't read %s files; save the feeder as %s", ext, formats)
	}
	if table.IsWorkbook(file) {
		return balanced(readBranchTable(path))
	}
	text, err := table.ReadText(path, maxFileBytes)
	switch start := strings.TrimSpace(text); {
	case err != nil:
		return Feeder{}, err
	case start == "":
		return Feeder{}, errors.New("the file is empty")
	case start[0] == '{', ext == ".json":
		return readPandapower(text, asReleased)
	case ext == ".m", matpowerPattern.MatchString(text):
		return balanced(readMatpower(text, asReleased))
	}
	return balanced(readBranchTable(path))
}

// errorAt returns an error on a line, or on none if that is 0.
func errorAt(line int, format string, args ...any) error {
	return &table.Error{Line: line, Err: fmt.Errorf(format, args...)}
}

// inFile places an error, unless it is nil.
func inFile(path string, err error) error {
	if err == nil {
		return nil
	}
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
