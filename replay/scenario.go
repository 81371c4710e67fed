// Package replay runs history through the pipeline: a recorded or generated
// signal, against simulated devices, in closed loop.
package replay

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/pipelines/awards"
	"github.com/gridloop/gridloop/pipelines/inventory"
	"github.com/gridloop/gridloop/replay/frequency"
	"github.com/gridloop/gridloop/replay/report"
	"github.com/gridloop/gridloop/replay/signal"
	"github.com/gridloop/gridloop/replay/sim"
	"github.com/gridloop/gridloop/replay/visits"
	"github.com/gridloop/gridloop/wire"
)

// loadLearning is how many readings of a feeder's load precede the signal.
const loadLearning = 120

// Scenario is a configuration with its files read: all that a replay needs.
type Scenario struct {
	// Config has its Step set, and is active: the devices are simulated.
	Config config.Config
	Signal
	Weather  sim.Weather
	Networks pipelines.Networks
	// Awards is nil without a file of them.
	Awards *awards.Schedule

	inventories map[string][]wire.Inventory
	visits      map[string][]visits.Visit
	trace       sim.Trace // nil without a file
	warmedUp    bool      // whether the pipeline knows the fleets already

	feederLoads     map[string][]sim.BusLoad
	substationLoads map[string]sim.Profile
}

// Signal is the regulation signal of a scenario.
type Signal struct {
	Name      string
	Synthetic bool
	// Start and End are the times of the first and the last sample, and Spacing
	// the usual time between two.
	Start, End time.Time
	Spacing    time.Duration
	Samples    iter.Seq2[signal.Sample, error]
	// Notes are remarks for the user, such as gaps.
	Notes []string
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
	c.Mode, c.Step = config.Active, cmp.Or(c.Step, sig.Spacing)
	if err := c.Validate(); err != nil {
		return nil, err
	}
	s := &Scenario{Config: c, Signal: sig}
	if trace != nil {
		s.playTrace(trace)
	}
	if err := s.loadWeather(); err != nil {
		return nil, err
	}
	if c.Awards.File != "" {
		var err error
		if s.Awards, err = awards.Open(c); err != nil {
			return nil, err
		}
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
		Weather: s.Weather, Frequency: s.trace, Networks: s.Networks, Inventories: s.inventories, Visits: s.visits,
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

// LoadSignal opens the configured file, or generates a signal if there is none.
func LoadSignal(c config.Signal, seed uint64) (Signal, error) {
	series, err := openSignal(c, seed)
	if err != nil {
		return Signal{}, err
	}
	return Signal{
		Name: series.Name, Synthetic: series.Synthetic, Start: series.Start, End: series.End,
		Spacing: series.Step, Samples: series.Samples(), Notes: series.Notes,
	}, nil
}

func openSignal(c config.Signal, seed uint64) (*signal.Series, error) {
	if c.File != "" {
		return signal.Open(string(c.File), signalOptions(c))
	}
	days, err := signal.SyntheticDays(c.Day, seed)
	if err != nil || c.Duration == 0 {
		return days, err
	}
	return signal.Synthetic(days.Start, c.Duration, seed), nil
}

func signalOptions(c config.Signal) signal.Options {
	return signal.Options{Days: c.Day, Column: c.Column, Scale: c.Scale, Zone: c.Zone, Step: c.Step}
}

// Recorded returns a Signal of evenly spaced values.
func Recorded(name string, start time.Time, spacing time.Duration, values []float64) Signal {
	at := func(i int) time.Time { return start.Add(time.Duration(i) * spacing) }
	return Signal{
		Name: name, Start: start, End: at(len(values) - 1), Spacing: spacing,
		Samples: func(yield func(signal.Sample, error) bool) {
			for i, v := range values {
				if !yield(signal.Sample{Time: at(i), Value: v}, nil) {
					return
				}
			}
		},
	}
}

// onSteps yields the signal at each control step: the sample that is current then.
// Steps in a gap of the signal are left out.
func (s *Scenario) onSteps() iter.Seq2[signal.Sample, error] {
	return func(yield func(signal.Sample, error) bool) {
		step := s.Config.Step
		jitter := min(step, s.Spacing) / 2
		next := s.Start
		for sample, err := range s.Samples {
			if err != nil {
				yield(signal.Sample{}, err)
				return
			}
			if behind := sample.Time.Sub(next) - jitter; behind > 0 {
				next = next.Add((behind + step - 1) / step * step)
			}
			for ; next.Sub(sample.Time) < s.Spacing-jitter; next = next.Add(step) {
				if !yield(signal.Sample{Time: next, Value: sample.Value}, nil) {
					return
				}
			}
		}
	}
}

// warmUp returns how long the pipeline watches the fleets before the signal
// starts, in whole steps.
func (s *Scenario) warmUp() time.Duration {
	var longest time.Duration
	if s.warmedUp {
		return 0
	}
	for _, f := range s.Config.Fleets {
		need := f.Simulation.Telemetry.Delay + 2*s.Config.Step
		if f.NeedsWarmUp() || f.Estimates() {
			// Long runs of lost readings don't count towards a warm-up.
			need += f.WarmUp + time.Duration(f.Simulation.Telemetry.Loss*float64(f.WarmUp))
		}
		if r := f.Reserve; r != nil {
			// The bin model is identified, and the first settings arrive.
			need = max(need, f.WarmUp.Truncate(r.Period)+2*r.Period)
		}
		if f.Feeder != "" {
			need = max(need, loadLearning*s.Config.Step)
		}
		longest = max(longest, need)
	}
	return (longest + s.Config.Step - 1).Truncate(s.Config.Step)
}

// Meta describes the scenario for a report.
func (s *Scenario) Meta() report.Meta {
	m := report.Meta{
		Signal: s.Name, Synthetic: s.Synthetic, Notes: s.Notes, Seed: s.Config.Seed,
		Config: s.Config.YAML(), Step: s.Config.Step, Rule: s.Config.Score.Rule,
	}
	if s.Config.HoldsReserve() {
		m.NominalHz = s.Config.FrequencyOrDefault().NominalHz
	}
	if p := s.Config.Portfolio; p != nil {
		m.Portfolio = p.ID
	}
	for _, f := range s.Config.Fleets {
		m.Fleets = append(m.Fleets, report.FleetMeta{
			ID: f.ID, Kind: string(f.Kind), Feeder: f.Feeder,
			Devices: f.Count + f.Batteries, Thermostats: f.Thermostats(), Batteries: f.BatteryCount(), Reserve: !f.Regulates(),
		})
	}
	for _, f := range s.Config.Feeders {
		network := s.Networks[f.ID]
		parents := make([]int, len(network.Buses()))
		for bus := range parents {
			parents[bus] = network.Parent(bus)
		}
		m.Feeders = append(m.Feeders, report.FeederMeta{
			ID: f.ID, File: string(f.File), Coordination: string(f.Coordination), Epsilon: f.Epsilon,
			MinVoltagePU: f.MinVoltagePU, MaxVoltagePU: f.MaxVoltagePU, MaxLoading: f.MaxLoading,
			Buses: network.Buses(), Parent: parents,
		})
	}
	return m
}
