// Package sim simulates what lies outside the pipeline, so that a replay can close the loop: devices, feeders,
// their meters, the links to them, and the weather.
//
// A [World] holds all of it. In each step, [World.Telemetry] returns what the meters and gateways report,
// [World.Receive] takes the commands that come back, and [World.Advance] runs the physics. It talks to the
// pipeline only in messages, and its devices are served by package gateway, as real ones are.
//
// This package serves the gridloop command, and is not meant for other programs.
package sim

import (
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/replay/visits"
	"github.com/gridloop/gridloop/wire"
)

const (
	// spinUp is how long the devices run unobserved, so that lockouts and cycles
	// are in their steady state at the first reading.
	spinUp = 30 * time.Minute
	// weatherEvery is how often the outdoor temperature is reported.
	weatherEvery = time.Minute
)

// Weather returns the outdoor temperature in °C at a time.
type Weather func(time.Time) float64

// Inputs is what a world takes from files.
type Inputs struct {
	Weather Weather
	// Sunshine, if set, replaces the field world's clear day wherever it has a value.
	Sunshine Sunshine
	// Midnight is any midnight in the local zone. The field world tells the time of day from it. The default
	// is a midnight UTC.
	Midnight time.Time
	// Frequency is nil without a recorded trace.
	Frequency Trace
	// Networks are by feeder, and Inventories and Visits by fleet.
	Networks    map[string]grid.Model
	Inventories map[string][]wire.Inventory
	Visits      map[string][]visits.Visit
	// FeederLoads and SubstationLoads are recorded uncontrolled loads, by ID.
	FeederLoads     map[string][]BusLoad
	SubstationLoads map[string]Profile
}

// World is everything that is simulated. To run one step, call Telemetry, then Receive for each answer, and
// then Advance.
type World struct {
	// Fleets and Feeders are in the order of the configuration.
	Fleets  []*Fleet
	Feeders []*Feeder
	// Grid is nil unless a fleet holds reserve.
	Grid *Grid

	now, origin time.Time
	step        time.Duration
	weather     Weather
	stations    []station
	weatherDue  time.Time
}

// NewWorld returns the world of c, ready for its first step at from. Origin is the time of the first signal
// sample, from which recorded loads and configured schedules count. It fails if a feeder can't carry its load.
func NewWorld(c config.Config, in Inputs, from, origin time.Time) (*World, error) {
	step := c.StepOrDefault()
	w := &World{now: from.Add(-spinUp / step * step), origin: origin, step: step, weather: in.Weather}
	var holding []*Fleet
	for _, f := range c.Fleets {
		fleet := w.newFleet(c, f, in)
		if f.HasVehicles() {
			fleet.park = newCarPark(c, f, in.Visits[f.ID], w.now, origin)
		}
		for _, s := range fleet.substations {
			s.recorded, s.origin = in.SubstationLoads[s.id], origin
		}
		w.Fleets = append(w.Fleets, fleet)
		if !f.Regulates() {
			fleet.holdReserve(c, w.newFleet(c, f, in), w.now, w.weather)
			holding = append(holding, fleet)
		}
		if s := (station{f.Station, fleet.warmerC}); f.Regulates() && !slices.Contains(w.stations, s) {
			w.stations = append(w.stations, s)
		}
	}
	if len(holding) > 0 {
		w.Grid = newGrid(c, in.Frequency, holding)
	}
	for _, f := range c.Feeders {
		fleets := slices.DeleteFunc(slices.Clone(w.Fleets), func(fleet *Fleet) bool { return fleet.config.Feeder != f.ID })
		feeder, err := newFeeder(c, f, in.Networks[f.ID], in.FeederLoads[f.ID], fleets, w.OutdoorC())
		if err != nil {
			return nil, err
		}
		w.Feeders = append(w.Feeders, feeder)
	}
	if err := w.spinUp(c, from); err != nil {
		return nil, err
	}
	return w, w.Advance()
}

// spinUp runs the fleets until one step before from, and connects them to their gateways. Vehicles are
// connected first, since a gateway sets their power. The others run faster without one, and get it last.
func (w *World) spinUp(c config.Config, from time.Time) error {
	for _, f := range w.Fleets {
		if f.park == nil {
			continue
		}
		if err := f.connect(c, w.now); err != nil {
			return err
		}
	}
	for w.now.Add(w.step).Before(from) {
		if err := w.advanceFleets(); err != nil {
			return err
		}
		w.readFleets()
	}
	for _, f := range w.Fleets {
		if f.connected() {
			continue
		}
		if err := f.connect(c, w.now); err != nil {
			return err
		}
	}
	return nil
}

// Now returns the simulated time.
func (w *World) Now() time.Time { return w.now }

// OutdoorC returns the present outdoor temperature.
func (w *World) OutdoorC() float64 { return w.weather(w.now) }

// Telemetry returns the messages that reach the pipeline in this step. The frequency, if
// there is a Grid, is the last.
func (w *World) Telemetry() []wire.Message {
	var out []wire.Message
	if !w.now.Before(w.weatherDue) {
		w.weatherDue = w.now.Add(weatherEvery)
		for _, s := range w.stations {
			out = append(out, wire.Weather{Station: s.name, Time: w.now, OutdoorC: w.OutdoorC() + s.warmerC})
		}
	}
	for _, f := range w.Fleets {
		out = f.report(out, w.now)
		out = f.blockOnSchedule(out, w.now, w.now.Sub(w.origin))
	}
	for _, f := range w.Feeders {
		out = f.report(out, w.now)
	}
	if w.Grid != nil {
		out = append(out, w.Grid.report(w.now))
	}
	return out
}

// Receive sends a message on its way to the devices, if it is meant for them.
func (w *World) Receive(m wire.Message) {
	for _, f := range w.Fleets {
		switch m := m.(type) {
		case wire.Command:
			if f.config.ID == m.Fleet {
				f.commands.send(w.now, m)
			}
		case wire.Triggers:
			if s := f.substationByID[m.Substation]; s != nil && f.reserve != nil {
				s.settings.send(w.now, m)
			}
		}
	}
}

// Advance lets the commands that have arrived act, and runs to the next step. It
// fails if a feeder's voltage collapses.
func (w *World) Advance() error {
	elapsed := w.now.Sub(w.origin)
	if err := w.advanceFleets(); err != nil {
		return err
	}
	if w.Grid != nil {
		w.Grid.advance(w.origin.Add(elapsed), elapsed)
	}
	w.readFleets()
	for _, f := range w.Feeders {
		if err := f.advance(elapsed); err != nil {
			return err
		}
	}
	return nil
}

func (w *World) advanceFleets() error {
	next, outdoorC := w.now.Add(w.step), w.OutdoorC()
	for _, f := range w.Fleets {
		if err := f.advance(w.now, next, outdoorC); err != nil {
			return err
		}
	}
	w.now = next
	return nil
}

func (w *World) readFleets() {
	for _, f := range w.Fleets {
		if f.connected() && !f.leftAlone {
			f.read(w.now)
		}
	}
}
