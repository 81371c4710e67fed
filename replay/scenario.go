// Package replay runs history through the pipeline: a recorded or generated
// signal, against simulated devices, in closed loop. Use it to try many fleets or
// settings from a Go program, as "gridloop replay" tries one.
//
// [Load] reads the files that a [config.Config] names into a [Scenario], and
// [NewScenario] does so with a signal of your own. [Scenario.Summarise] runs it and
// returns the score and the other totals. To see every step, pass an [Observer] to
// [Scenario.Drive], with [Scenario.Direct] as the pipeline.
package replay

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/prices"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/pipelines/awards"
	"github.com/gridloop/gridloop/pipelines/inventory"
	"github.com/gridloop/gridloop/replay/frequency"
	"github.com/gridloop/gridloop/replay/sim"
	"github.com/gridloop/gridloop/replay/visits"
	"github.com/gridloop/gridloop/wire"
)

// Scenario is a configuration with its files read: all that a replay needs.
type Scenario struct {
	// Config has its Step set, and is active: the devices are simulated.
	Config config.Config
	Signal
	Weather  sim.Weather
	Networks pipelines.Networks
	// Awards is nil without a file of them.
	Awards *awards.Schedule
	// Prices is nil without a file of them.
	Prices *prices.Schedule
	// SkipTwin spares Record and Summarise the simulation of the same fleets left alone. Their
	// summaries then have no LeftAlone.
	SkipTwin bool

	midnight    time.Time    // any local one
	sunshine    sim.Sunshine // nil without a weather file
	inventories map[string][]wire.Inventory
	visits      map[string][]visits.Visit
	trace       sim.Trace // nil without a file
	warmedUp    bool      // whether the pipeline knows the fleets already

	trueNetworks    pipelines.Networks // of the feeders with a simulation.file
	feederLoads     map[string][]sim.BusLoad
	substationLoads map[string]sim.Profile
}

// Load reads the files that c names. An error is a fault in one of them.
func Load(c config.Config) (*Scenario, error) {
	trace, err := openTrace(c)
	if err != nil {
		return nil, err
	}
	var sig Signal
	if c.Signal.File != "" || regulates(c) {
		sig, err = LoadSignal(c.Signal, c.Seed)
	} else {
		sig, err = reserveSpan(c, trace)
	}
	if err != nil {
		return nil, err
	}
	return newScenario(c, sig, trace)
}

func regulates(c config.Config) bool { return slices.ContainsFunc(c.Fleets, config.Fleet.Regulates) }

// NewScenario is Load with the signal given.
func NewScenario(c config.Config, sig Signal) (*Scenario, error) {
	trace, err := openTrace(c)
	if err != nil {
		return nil, err
	}
	return newScenario(c, sig, trace)
}

func newScenario(c config.Config, sig Signal, trace *frequency.Trace) (*Scenario, error) {
	if len(c.Fleets) == 0 {
		return nil, errors.New("a replay needs a fleet, and the configuration lists none")
	}
	c.Mode, c.Step = config.Active, cmp.Or(c.Step, min(max(sig.Spacing, config.MinStep), config.MaxStep))
	if err := c.Validate(); err != nil {
		return nil, err
	}
	s := &Scenario{Config: c, Signal: sig}
	if trace != nil {
		s.playTrace(trace)
	}
	s.stateExactModels()
	s.noteBadLinks()
	if err := s.loadWeather(); err != nil {
		return nil, err
	}
	s.noteIdleFleets()
	if c.Awards.File != "" {
		var err error
		if s.Awards, err = awards.Open(c); err != nil {
			return nil, err
		}
		for _, note := range s.Awards.Notes() {
			s.Notes = append(slices.Clip(s.Notes), filepath.Base(string(c.Awards.File))+": "+note)
		}
	}
	if err := s.loadPrices(); err != nil {
		return nil, err
	}
	if err := s.loadInventories(); err != nil {
		return nil, err
	}
	if err := s.loadVisits(); err != nil {
		return nil, err
	}
	if err := s.loadSubstationLoads(); err != nil {
		return nil, err
	}
	return s, s.loadNetworks()
}

func (s *Scenario) loadInventories() error {
	s.inventories = map[string][]wire.Inventory{}
	for _, f := range s.Config.Fleets {
		if f.Substations == nil || f.Substations.Inventory == "" {
			continue
		}
		list, err := inventory.Open(f)
		if err != nil {
			return err
		}
		listed := 0
		for _, m := range list {
			listed += len(m.Device)
		}
		if listed != f.Count {
			return fmt.Errorf("%s: lists %d devices to simulate, but the count of fleet %s is %d", f.Substations.Inventory, listed, f.ID, f.Count)
		}
		s.inventories[f.ID] = list
	}
	return nil
}

// loadNetworks reads the feeders, and notes those that are out of their limits
// before any control.
func (s *Scenario) loadNetworks() (err error) {
	if s.Networks, err = pipelines.LoadNetworks(s.Config); err != nil || len(s.Networks) == 0 {
		return err
	}
	if err := s.loadTrueNetworks(); err != nil {
		return err
	}
	if err := s.loadFeederLoads(); err != nil {
		return err
	}
	w, err := s.NewWorld()
	if err != nil {
		return err
	}
	for _, f := range w.Feeders {
		if f.Warning != "" {
			s.Notes = append(slices.Clip(s.Notes), f.Warning)
		}
	}
	return nil
}

// NewWorld returns the simulated world at the start of the warm-up.
func (s *Scenario) NewWorld() (*sim.World, error) {
	in := sim.Inputs{
		Weather: s.Weather, Sunshine: s.sunshine, Midnight: s.midnight, Frequency: s.trace, Networks: s.simulatedNetworks(), Inventories: s.inventories, Visits: s.visits,
		FeederLoads: s.feederLoads, SubstationLoads: s.substationLoads,
	}
	return sim.NewWorld(s.Config, in, s.Start.Add(-s.warmUp()), s.Start)
}

// Unprotected returns the scenario with no coordination on any feeder, or nil if
// it has none anyway.
func (s *Scenario) Unprotected() *Scenario {
	if !slices.ContainsFunc(s.Config.Fleets, func(f config.Fleet) bool { return s.Config.CoordinationOf(f) != config.Unprotected }) {
		return nil
	}
	bare := *s
	bare.Config.Feeders = slices.Clone(s.Config.Feeders)
	for i := range bare.Config.Feeders {
		bare.Config.Feeders[i].Coordination = config.Unprotected
	}
	return &bare
}
