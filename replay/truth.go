package replay

import (
	"fmt"
	"slices"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/prose"
	"github.com/gridloop/gridloop/pipelines"
)

// namedBuses is how many buses an error lists.
const namedBuses = 5

// stateExactModels tells the utility that its model of a feeder is exact, where that is so and it can't find
// out for itself: the simulator uses the same file, and there are no voltage meters to learn from. The utility
// would otherwise keep a margin for an error that the replay doesn't have. A configured model_error is left as
// it is.
func (s *Scenario) stateExactModels() {
	s.Config.Feeders = slices.Clone(s.Config.Feeders)
	for i, f := range s.Config.Feeders {
		if f.ModelError == nil && f.Simulation.File == "" && f.Simulation.VoltageMeterShare() == 0 {
			s.Config.Feeders[i].ModelError = new(0.0)
		}
	}
}

// loadTrueNetworks reads each feeder's simulation.file: the network that is simulated, where it is meant to
// differ from the utility's model.
func (s *Scenario) loadTrueNetworks() error {
	c := s.Config
	c.Feeders = nil
	for _, f := range s.Config.Feeders {
		if f.Simulation.File != "" {
			f.File = f.Simulation.File
			c.Feeders = append(c.Feeders, f)
		}
	}
	var err error
	s.trueNetworks, err = pipelines.LoadNetworks(c)
	if err != nil {
		return err
	}
	for _, f := range s.Config.Feeders {
		if err := checkSameBuses(f, s.Networks[f.ID], s.simulatedNetwork(f.ID)); err != nil {
			return err
		}
	}
	return nil
}

// checkSameBuses fails unless the simulated network has the same buses as the utility's model, which needs to
// find the bus of every meter. Their order doesn't matter, because messages name them.
func checkSameBuses(f config.Feeder, believed, simulated grid.Model) error {
	const rule = "a feeder's simulation.file must have the same buses as its file"
	if extra := busesLacking(believed, simulated); len(extra) > 0 {
		return fmt.Errorf("%s: has buses that %s lacks (%s); %s", f.Simulation.File, f.File, prose.List(extra, namedBuses), rule)
	}
	if missing := busesLacking(simulated, believed); len(missing) > 0 {
		return fmt.Errorf("%s: lacks buses of %s (%s); %s", f.Simulation.File, f.File, prose.List(missing, namedBuses), rule)
	}
	return nil
}

// busesLacking returns the buses of other that m lacks.
func busesLacking(m, other grid.Model) (names []string) {
	for _, bus := range other.Buses() {
		if _, ok := m.Index(bus); !ok {
			names = append(names, bus)
		}
	}
	return names
}

// simulatedNetwork returns the network that the simulator solves for a feeder. Recorded loads and
// the report number the buses as it does.
func (s *Scenario) simulatedNetwork(feeder string) grid.Model {
	if m := s.trueNetworks[feeder]; m != nil {
		return m
	}
	return s.Networks[feeder]
}

func (s *Scenario) simulatedNetworks() pipelines.Networks {
	all := pipelines.Networks{}
	for _, f := range s.Config.Feeders {
		all[f.ID] = s.simulatedNetwork(f.ID)
	}
	return all
}
