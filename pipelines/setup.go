package pipelines

import (
	"context"
	"os"
	"path/filepath"
	"strconv"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/internal/grid/opendss"
	"github.com/gridloop/gridloop/internal/table"
	"github.com/gridloop/gridloop/pipelines/archive"
	"github.com/gridloop/gridloop/wire"
)

// setupOf returns all that a party's units are built from.
func setupOf(c config.Config, p wire.Party) (archive.Setup, error) {
	setup := archive.Setup{Config: c.Portable().YAML(), Feeders: map[string][]byte{}, Sheets: map[string]string{}}
	for _, change := range config.Changes() {
		if c.Has(change) {
			setup.Changes = append(setup.Changes, change)
		}
	}
	for _, f := range c.Feeders {
		if p != wire.Utility || f.File.BuiltIn() || setup.Feeders[string(f.File)] != nil {
			continue
		}
		file, sheet := table.SplitSheet(string(f.File))
		if sheet != "" {
			setup.Sheets[string(f.File)] = sheet
		}
		read := os.ReadFile
		if opendss.IsScript(file) { // it may read other files
			read = opendss.Pack
		}
		data, err := read(file)
		if err != nil {
			return setup, err
		}
		setup.Feeders[string(f.File)] = data
	}
	return setup, nil
}

// OpenSetup returns the configuration and the networks of a stored set-up, which are fit to run the
// units of party p. It opens none of the paths that the set-up names.
func OpenSetup(s archive.Setup, p wire.Party) (config.Config, Networks, error) {
	c, err := config.ParsePortable("", []byte(s.Config))
	if err != nil {
		return c, nil, err
	}
	copies := map[string]config.Path{}
	if len(s.Feeders) > 0 {
		dir, err := os.MkdirTemp("", "gridloop-feeders-")
		if err != nil {
			return c, nil, err
		}
		defer os.RemoveAll(dir)
		if err := copyFeeders(s, dir, copies); err != nil {
			return c, nil, err
		}
	}
	for i := range c.Feeders {
		f := &c.Feeders[i]
		if !f.File.BuiltIn() {
			f.File = copies[filepath.Clean(string(f.File))]
		}
		if p != wire.Utility {
			f.File = config.Example // no other party's units see the network
		}
	}
	networks, err := LoadNetworks(c.With(s.Changes...)) // as its own program read them
	return c, networks, err
}

// copyFeeders writes a set-up's feeder files to dir, and notes each copy under its original's path.
func copyFeeders(s archive.Setup, dir string, copies map[string]config.Path) error {
	for path, data := range s.Feeders {
		sheet, onSheet := s.Sheets[path]
		name := filepath.Join(dir, strconv.Itoa(len(copies)))
		switch {
		case opendss.IsScript(path):
			name += opendss.PackExtension
		case !onSheet:
			name += filepath.Ext(path)
		}
		if err := os.WriteFile(name, data, 0o600); err != nil {
			return err
		}
		if onSheet {
			name = table.JoinSheet(name, sheet)
		}
		copies[filepath.Clean(path)] = config.Path(name)
	}
	return nil
}

// A formerSetup is one that an earlier run had, with its units in their initial state.
type formerSetup struct {
	config config.Config
	units  map[string]*handlers.Unit
	err    error // why it can't be used
}

// formerSetup returns the stored set-up with that ID, which it builds only once.
func (l *liveLog) formerSetup(ctx context.Context, id string) *formerSetup {
	if former := l.formerSetups[id]; former != nil {
		return former
	}
	former := &formerSetup{units: map[string]*handlers.Unit{}}
	l.formerSetups[id] = former
	stored, err := l.archive.Setup(ctx, id)
	var networks Networks
	if err == nil {
		former.config, networks, err = OpenSetup(stored, l.party)
	}
	if err != nil {
		former.err = err
		return former
	}
	for _, u := range Units(former.config.With(stored.Changes...), networks) {
		former.units[u.Name] = u
	}
	return former
}
