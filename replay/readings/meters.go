package readings

import (
	"errors"
	"fmt"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/feeder/meters"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/wire"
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
	l.spots = meters.NewSpots(l.Network)
	for s := range l.sources(anyColumn) {
		_, unknown := l.spots.Find(s.place, "")
		switch ok := unknown == nil; {
		case s.place == "":
			return errors.New(`names no bus; add a column "bus", or head each column like "18 (kW)"`)
		case !ok && l.placesAreMeters:
			return fmt.Errorf(`names meters but not their buses, and the feeder has no bus %q; add a column "bus" with each meter's bus, out of %s`, s.place, grid.NameBuses(l.Network.Buses()))
		case !ok:
			return fmt.Errorf("the feeder has no bus %q; it has %s", s.place, grid.NameBuses(l.Network.Buses()))
		}
		_, err := l.spotOf(s.meterKey)
		if err != nil {
			return err
		}
	}
	return nil
}

// spotOf returns where a meter is in the network. A balanced one has only whole buses.
func (l *layout) spotOf(k meterKey) (*meters.Spot, error) {
	if l.spots.Balanced() {
		return l.spots.Find(k.place, "")
	}
	phase, err := wire.ParsePhase(k.phase)
	if err != nil {
		return nil, fmt.Errorf("bus %s: %w", k.place, err)
	}
	return l.spots.Find(k.place, phase)
}
