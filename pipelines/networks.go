package pipelines

import (
	"fmt"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/controls"
	"github.com/gridloop/gridloop/internal/grid/feederfile"
)

// Networks holds the model of each feeder, by its ID.
type Networks map[string]grid.Model

// LoadNetworks reads the files of c's feeders. Feeders with the same file and source
// voltage share a model. An error is a fault in a file.
func LoadNetworks(c config.Config) (Networks, error) {
	type source struct {
		file      config.Path
		voltagePU float64
	}
	open := feederfile.Open
	if !c.Has(config.FeederFiles) {
		open = feederfile.OpenAsFirstReleased
	}
	networks, read := Networks{}, map[source]grid.Model{}
	for _, f := range c.Feeders {
		if f.File == "" {
			return nil, fmt.Errorf("feeder %s has no file; %q is built in", f.ID, config.Example)
		}
		key := source{f.File, f.SourceVoltagePU}
		if read[key] == nil {
			m, err := open(string(f.File), f.SourceVoltagePU)
			if err != nil {
				return nil, err
			}
			read[key] = m
		}
		networks[f.ID] = read[key]
	}
	return networks, nil
}

// hasControl reports whether there is such a feeder with such a regulator or capacitor.
func (n Networks) hasControl(feeder, control string) bool {
	m, ok := n[feeder]
	if !ok {
		return false
	}
	_, err := controls.Find(m.Controls(), control)
	return err == nil
}

// HasBus reports whether there is such a feeder with such a bus.
func (n Networks) HasBus(feeder, bus string) bool {
	m, ok := n[feeder]
	if !ok {
		return false
	}
	_, ok = m.Index(bus)
	if ok {
		return true
	}
	_, err := m.Connect(bus, "") // a bus with several phases has no one index
	return err == nil
}
