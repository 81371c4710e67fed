package sim

import (
	"errors"
	"fmt"
	"strings"

	"github.com/gridloop/gridloop/handlers/feeder/meters"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/wire"
)

// servicesFor returns the buses and phases at which a fleet's devices may be connected. The devices are shared
// among them in proportion to KW. If phases are given, each of them gets an equal share.
func servicesFor(m grid.Model, phases wire.Phases) ([]grid.Service, error) {
	loads := consumers(m)
	if len(phases) == 0 {
		return loads, nil
	}
	if !grid.HasPhases(m) {
		return nil, errors.New("simulation.phases needs a three-phase feeder, such as an OpenDSS model, and this one is balanced")
	}
	var all []grid.Service
	for i := range phases {
		some := onPhase(m, loads, phases.At(i))
		if len(some) == 0 {
			return nil, fmt.Errorf("simulation.phases: no load of the feeder is at a bus where a device can be on phase %s", phases.At(i))
		}
		total := totalKW(some)
		for _, s := range some {
			all = append(all, grid.Service{Bus: s.Bus, Phase: s.Phase, KW: s.KW / total})
		}
	}
	return merged(all), nil
}

// consumers returns the places of a feeder's own load, or every bus alike if it has none. At a
// centre-tapped service the place is across both legs, as large appliances are.
func consumers(m grid.Model) (loads []grid.Service) {
	for _, s := range m.Services() {
		onOneLeg := s.Phase == "1" || s.Phase == "2"
		if onOneLeg && grid.CentreTapped(m, s.Bus) {
			s.Phase = grid.BothLegs
		}
		_, err := m.Connect(s.Bus, s.Phase)
		if s.KW > 0 && err == nil {
			loads = append(loads, s)
		}
	}
	if len(loads) > 0 {
		return merged(loads)
	}
	for bus := range m.Buses() {
		name, phase := meters.Address(m, bus)
		loads = append(loads, grid.Service{Bus: name, Phase: phase, KW: 1})
	}
	return loads
}

// onPhase returns the loads that are connected to a phase, or to either of a pair, each moved onto just that
// phase or pair. A centre-tapped service stays across its legs, and counts for the phase that feeds its
// transformer.
func onPhase(m grid.Model, loads []grid.Service, phase string) (kept []grid.Service) {
	for _, s := range loads {
		if s.Phase == grid.BothLegs && grid.CentreTapped(m, s.Bus) {
			legs, _ := m.Connect(s.Bus, s.Phase)
			if feeding, _ := wire.ParsePhase(grid.FeedingPhase(m, legs[0].Bus)); feeding == phase {
				kept = append(kept, s)
			}
			continue
		}
		_, err := m.Connect(s.Bus, phase)
		touches := strings.ContainsAny(strings.ReplaceAll(s.Phase, ".", ""), phase)
		if err == nil && touches {
			kept = append(kept, grid.Service{Bus: s.Bus, Phase: phase, KW: s.KW})
		}
	}
	return kept
}

// merged joins the services that have the same bus and phase.
func merged(services []grid.Service) []grid.Service {
	var distinct []grid.Service
	index := map[grid.Service]int{}
	for _, s := range services {
		place := grid.Service{Bus: s.Bus, Phase: s.Phase}
		i, listed := index[place]
		if !listed {
			i, index[place], distinct = len(distinct), len(distinct), append(distinct, place)
		}
		distinct[i].KW += s.KW
	}
	return distinct
}

func totalKW(services []grid.Service) (total float64) {
	for _, s := range services {
		total += s.KW
	}
	return total
}
