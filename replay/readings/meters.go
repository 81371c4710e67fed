package readings

import (
	"errors"
	"fmt"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/grid"
)

// MeterOptions returns the options of a feeder's meter file, with nothing wanted yet. The
// network may be nil.
func MeterOptions(f config.Feeder, network grid.Model) Options {
	return Options{ReadingsFile: f.Simulation.Meters, Network: network, Key: "feeders[].simulation.meters", Flag: "--meters"}
}

// checkBuses fails if there is a network, and a place is not one of its buses.
func (l *layout) checkBuses(*File) error {
	if l.Network == nil {
		return nil
	}
	for s := range l.sources(anyColumn) {
		switch _, ok := l.Network.Index(s.place); {
		case s.place == "":
			return errors.New(`names no bus; add a column "bus", or head each column like "18 (kW)"`)
		case !ok && l.placesAreMeters:
			return fmt.Errorf(`names meters but not their buses, and the feeder has no bus %q; add a column "bus" with each meter's bus, out of %s`, s.place, grid.NameBuses(l.Network.Buses()))
		case !ok:
			return fmt.Errorf("the feeder has no bus %q; it has %s", s.place, grid.NameBuses(l.Network.Buses()))
		}
	}
	return nil
}
