package readings

import (
	"fmt"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/grid"
)

// MeterOptions returns the options of a feeder's meter file, with nothing wanted yet.
func MeterOptions(f config.Feeder) Options {
	return Options{ReadingsFile: f.Simulation.Meters, Key: "feeders[].simulation.meters", Flag: "--meters"}
}

// CheckBuses fails if a place is not a bus of the network.
func (f *File) CheckBuses(network grid.Model) error {
	for _, p := range f.Places {
		if p.ID == "" {
			return fmt.Errorf(`%s: names no bus; add a column "bus", or head each column like "18 (kW)"`, f.Name)
		}
		if _, ok := network.Index(p.ID); !ok {
			return fmt.Errorf("%s: the feeder has no bus %q; it has %s", f.Name, p.ID, grid.NameBuses(network.Buses()))
		}
	}
	return nil
}
