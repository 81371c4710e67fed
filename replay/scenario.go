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
	"github.com/gridloop/gridloop/replay/report"
	"github.com/gridloop/gridloop/replay/sim"
	"github.com/gridloop/gridloop/replay/visits"
	"github.com/gridloop/gridloop/wire"
)

// Scenario is a configuration with its files read: all that a replay needs.
type Scenario struct {
	// Config is the configuration that was given, with Step filled in. Its Mode is always active, since only
	// simulated devices hear the commands.
	Config config.Config
	Signal
	Weather  sim.Weather
	Networks pipelines.Networks
	// Awards is nil unless the configuration names a file of awards.
	Awards *awards.Schedule
	// Prices is nil unless the configuration names a file of prices.
	Prices *prices.Schedule
	// SkipTwin makes Record and Summarise faster. They normally also simulate the same fleets without commands
	// (the twin), for comparison. With SkipTwin they don't, and their summaries have no LeftAlone.
	SkipTwin bool

	beforeControl map[string]*report.FeederStep // the state in which each feeder starts, by its ID

	// midnight is a midnight in the signal's zone, from which the time of day is told.
	midnight    time.Time
	sunshine    sim.Sunshine // nil without a weather file
	inventories map[string][]wire.Inventory
	visits      map[string][]visits.Visit
	trace       sim.Trace // nil without a file
	// warmedUp is whether the pipeline has had readings of the fleets already, and so needs no warm-up.
	warmedUp bool

	// trueNetworks has the networks that are simulated in place of the utility's model, for the feeders with a
	// simulation.file.
	trueNetworks    pipelines.Networks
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
		s.Awards, err = awards.Open(c)
		if err != nil {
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
	s.Networks, err = pipelines.LoadNetworks(s.Config)
	if err != nil || len(s.Networks) == 0 {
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
	s.beforeControl = map[string]*report.FeederStep{}
	for i, f := range w.Feeders {
		s.beforeControl[s.Config.Feeders[i].ID] = new(report.FeederStep(f.BeforeControl))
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
	unprotected := *s
	unprotected.Config.Feeders = slices.Clone(s.Config.Feeders)
	for i := range unprotected.Config.Feeders {
		unprotected.Config.Feeders[i].Coordination = config.Unprotected
	}
	return &unprotected
}
