package report

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/finite"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/kinds"
	"github.com/gridloop/gridloop/internal/prices"
	"github.com/gridloop/gridloop/replay/report/chart"
)

// Meta describes a run: everything that is known before its first step.
type Meta struct {
	Signal    string        // where the regulation signal came from
	Synthetic bool          // whether the signal was generated, not recorded
	Notes     []string      // remarks for the reader; see also [Writer.Note]
	World     string        // the simulated world, if there is one
	Seed      uint64        // seed of the simulation
	Config    string        // the configuration, as YAML
	Command   string        // the command line
	Version   string        // the program's version
	Run       string        // the run's name
	Step      time.Duration // length of a control step; must be positive
	Fleets    []FleetMeta   // in the order of [Step.Fleets]
	Feeders   []FeederMeta  // in the order of [Step.Feeders]
	Portfolio string        // the ID under which the regulating fleets serve one award, if they do
	Rule      string        // the configured score rule
	NominalHz float64       // of the grid that reserve fleets answer to; 50 if zero
	// ConfiguredKW is the regulation that the configuration offers in all. It is 0 if that isn't a fixed figure.
	ConfiguredKW float64
	// Prices is nil if the run reports no pay.
	Prices *prices.Schedule
	// TelemetryOnly marks a run made from messages, with no simulator to tell of
	// comfort, switching or true states. The outputs leave those out.
	TelemetryOnly bool
	// WhatIf marks the rerun of a recording under another configuration, whose commands no device heard.
	WhatIf bool

	shadow bool // see [Writer.MarkShadow]
}

func (m Meta) nominalHz() float64 { return cmp.Or(m.NominalHz, 50) }

// Extreme names the frequency furthest from the nominal: "peak" above it, and else "nadir".
func (m Meta) Extreme(r ReserveSummary) string {
	if r.NadirHz > m.nominalHz() {
		return "peak"
	}
	return "nadir"
}

// HasThermostats reports whether any fleet has one, and so whether switching means anything.
func (m Meta) HasThermostats() bool { return slices.ContainsFunc(m.Fleets, FleetMeta.hasThermostats) }

func (m Meta) holdsReserve() bool {
	return slices.ContainsFunc(m.Fleets, func(f FleetMeta) bool { return f.Reserve })
}

// reserveOnly reports whether there are fleets and none of them regulates.
func (m Meta) reserveOnly() bool {
	return len(m.Fleets) > 0 && m.regulating() == 0
}

// regulating counts the fleets that follow the signal.
func (m Meta) regulating() (n int) {
	for _, f := range m.Fleets {
		if f.regulates() {
			n++
		}
	}
	return n
}

// sellers lists what the market scores and pays: the portfolio if there is one, and otherwise each fleet
// that regulates. A seller is given as the indices of its fleets.
func (m Meta) sellers() (sellers [][]int) {
	for i, f := range m.Fleets {
		if !f.regulates() {
			continue
		}
		if m.Portfolio == "" || len(sellers) == 0 {
			sellers = append(sellers, nil)
		}
		sellers[len(sellers)-1] = append(sellers[len(sellers)-1], i)
	}
	return sellers
}

// capacityOf returns what one of the sellers offers in a step.
func (m Meta) capacityOf(seller []int, s Step) float64 {
	if m.Portfolio != "" {
		return s.CapacityKW
	}
	return s.Fleets[seller[0]].CapacityKW
}

// FleetMeta describes one fleet of a run.
type FleetMeta struct {
	ID, Kind               string
	Feeder                 string // the ID of the feeder it sits on, if any
	Devices                int    // of every kind
	Thermostats, Batteries int
	Reserve                bool // whether it holds frequency reserve, and so does not regulate
}

func (f FleetMeta) regulates() bool      { return !f.Reserve }
func (f FleetMeta) hasStates() bool      { return f.hasThermostats() && f.regulates() }
func (f FleetMeta) hasThermostats() bool { return f.Thermostats > 0 }
func (f FleetMeta) hasBatteries() bool   { return f.Batteries > 0 }
func (f FleetMeta) hasVehicles() bool    { return kinds.Find(f.Kind, "").Devices == kinds.Vehicles }

// FeederMeta describes one feeder of a run.
type FeederMeta struct {
	ID, File     string
	Coordination string  // "constraints", "gate", "both" or "none"
	Epsilon      float64 // the chance of a violation that a constraint set allows

	MinVoltagePU, MaxVoltagePU float64
	MaxLoading                 float64 // as a share of a line's rating

	Buses  []string
	Parent []int // of each bus, as an index into Buses; -1 at a source

	// These three only explain the verdict, and may be nil.
	Lines     []grid.Line
	Regulated []bool // by bus: whether a voltage regulator lies between it and the source
	// BeforeControl is the state at the start, with the other load at its mean and the fleets at their baseline.
	BeforeControl *FeederStep

	// The rest is for a feeder with phases, whose Buses are then the phases of its buses, such as "671.1".
	Sites []Site // by bus
	// ThreePhaseBuses are those that MaxUnbalance limits.
	ThreePhaseBuses []string
	MaxUnbalance    float64
	// Map is nil unless the feeder has coordinates.
	Map *grid.Map
}

// Site says where one of a three-phase feeder's [FeederMeta.Buses] is.
type Site struct {
	Bus, Phase string
	// FedBy is the phase of the primary feeder that supplies it, from 1 to 3. Both legs of a split-phase
	// service have the phase that their transformer is connected to.
	FedBy int
}

// site returns the physical bus and the phase of one of Buses.
func (f FeederMeta) site(bus int) Site {
	if len(f.Sites) == 0 {
		return Site{Bus: f.Buses[bus]}
	}
	return f.Sites[bus]
}

// describeLine names one of Lines, as well as it can.
func (f FeederMeta) describeLine(line int) string {
	if line < 0 || line >= len(f.Lines) {
		return "a line"
	}
	return f.Lines[line].Describe()
}

// physicalBuses counts the buses, taking the phases of one as one.
func (f FeederMeta) physicalBuses() int {
	names := map[string]bool{}
	for bus := range f.Buses {
		names[f.site(bus).Bus] = true
	}
	return len(names)
}

func (f FeederMeta) hasUnbalance() bool { return len(f.ThreePhaseBuses) > 0 }

func (f FeederMeta) constrains() bool {
	return f.Coordination == "constraints" || f.Coordination == "both"
}
func (f FeederMeta) gates() bool { return f.Coordination == "gate" || f.Coordination == "both" }

// check reports why f does not describe a radial network.
func (f FeederMeta) check() error {
	if len(f.Buses) == 0 || len(f.Parent) != len(f.Buses) {
		return fmt.Errorf("it has %d buses and %d parents", len(f.Buses), len(f.Parent))
	}
	sitesFit := len(f.Sites) == 0 || len(f.Sites) == len(f.Buses)
	mapFits := f.Map == nil || len(f.Map.PointOf) == len(f.Buses)
	if !sitesFit || !mapFits {
		return fmt.Errorf("its sites or its map are not those of its %d buses", len(f.Buses))
	}
	if !finite.All(f.MinVoltagePU, f.MaxVoltagePU) {
		return errors.New("its voltage limits are not finite")
	}
	_, err := chart.Hops(f.Parent)
	return err
}
