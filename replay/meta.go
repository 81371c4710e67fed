package replay

import (
	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/feeder/meters"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/replay/report"
)

// Meta describes the scenario for a report.
func (s *Scenario) Meta() report.Meta {
	m := report.Meta{
		Signal: s.Name, Synthetic: s.Synthetic, Notes: s.Notes, Seed: s.Config.Seed,
		Config: s.Config.YAML(), Step: s.Config.Step, Rule: s.Config.Score.Rule,
		World: string(s.Config.Simulation.WorldOrDefault()), Prices: s.Prices, ConfiguredKW: configuredKW(s.Config),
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
		network := s.simulatedNetwork(f.ID)
		parents := make([]int, len(network.Buses()))
		for bus := range parents {
			parents[bus] = network.Parent(bus)
		}
		m.Feeders = append(m.Feeders, report.FeederMeta{
			ID: f.ID, File: string(f.File), Coordination: string(f.Coordination), Epsilon: f.Epsilon,
			MinVoltagePU: f.MinVoltagePU, MaxVoltagePU: f.MaxVoltagePU, MaxLoading: f.MaxLoading,
			Buses: network.Buses(), Parent: parents,
			Lines: network.Lines(), Regulated: grid.Regulated(network), BeforeControl: s.beforeControl[f.ID],
			Sites: sitesOf(network), ThreePhaseBuses: network.ThreePhaseBuses(), MaxUnbalance: f.MaxUnbalanceOrDefault(), Map: grid.NewMap(network),
		})
	}
	return m
}

// configuredKW returns the sum of the configured offers. It is 0 if the market's awards or a share of a
// baseline decide any of them.
func configuredKW(c config.Config) (sum float64) {
	if c.Awards.File != "" {
		return 0
	}
	if p := c.Portfolio; p != nil && p.CapacityKW > 0 {
		return p.CapacityKW
	}
	for _, f := range c.Fleets {
		if f.Regulates() && f.CapacityKW == 0 {
			return 0
		}
		sum += f.CapacityKW
	}
	return sum
}

// sitesOf returns the bus and phase of each node of a three-phase network, or nil for a balanced one.
func sitesOf(network grid.Model) (sites []report.Site) {
	for bus := range network.Buses() {
		name, phase := meters.Address(network, bus)
		if phase == "" {
			return nil
		}
		// Where there is no ground, a pair of phases counts for its first.
		sites = append(sites, report.Site{Bus: name, Phase: phase, FedBy: int(grid.FeedingPhase(network, bus)[0] - '0')})
	}
	return sites
}
