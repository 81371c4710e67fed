package readings

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/feeder/meters"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/table/mapping"
	"github.com/gridloop/gridloop/wire"
)

// MeterOptions returns the options for reading a feeder's meter file. The caller must still set Power or
// Voltage. The network may be nil.
func MeterOptions(f config.Feeder, network grid.Model) Options {
	return Options{ReadingsFile: f.Simulation.Meters, Network: network, Key: "feeders[].simulation.meters", Flag: "--meters"}
}

// LoadOptions returns the options for reading a file with a feeder's total load. The caller must still set
// Power.
func LoadOptions(file config.ReadingsFile) Options {
	return Options{ReadingsFile: file, Single: true, Key: "feeders[].simulation.load_file", Flag: "--load"}
}

// checkBuses fails if there is a network, and a place is not one of its buses.
func (r *reader) checkBuses(*File) error {
	if r.Network == nil {
		return nil
	}
	for _, s := range r.sources {
		_, unknown := r.spots.Find(s.place, "")
		switch ok := unknown == nil; {
		case s.place == "":
			return errors.New(`names no bus; add a column "bus", or head each column like "18 (kW)"`)
		case !ok && r.table.Field(mapping.Bus) == nil && r.table.Field(mapping.Meter) != nil:
			return fmt.Errorf(`names meters but not their buses, and the feeder has no bus %q; add a column "bus" with each meter's bus, out of %s`, s.place, grid.NameBuses(r.Network.Buses()))
		case !ok:
			return fmt.Errorf("the feeder has no bus %q; it has %s", s.place, grid.NameBuses(r.Network.Buses()))
		}
		spot, err := r.spotOf(s.meterKey)
		if err != nil {
			return err
		}
		s.nominalV = cmp.Or(s.nominalV, cmp.Or(r.spots.Bases(spot)))
	}
	return nil
}

// spotOf returns where a meter is in the network. A balanced one has only whole buses.
func (r *reader) spotOf(k meterKey) (*meters.Spot, error) {
	if r.spots.Balanced() {
		return r.spots.Find(k.place, "")
	}
	phase, err := wire.ParsePhase(k.phase)
	if err != nil {
		return nil, fmt.Errorf("bus %s: %w", k.place, err)
	}
	return r.spots.Find(k.place, phase)
}
