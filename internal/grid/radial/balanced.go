package radial

import (
	"fmt"

	"github.com/gridloop/gridloop/internal/grid"
)

// This file has the parts of [grid.Model] and [grid.Solver] that concern phases and controls, of
// which a balanced network has none.

func (m *model) Site(bus int) grid.Site    { return grid.Site{Bus: m.ids[bus]} }
func (m *model) ThreePhaseBuses() []string { return nil }
func (m *model) Controls() []grid.Control  { return nil }

func (m *model) Connect(bus, _ string) (grid.Connection, error) {
	i, ok := m.index[bus]
	if !ok {
		return nil, fmt.Errorf("the feeder has no bus %q", bus)
	}
	return grid.At(i), nil
}

func (m *model) Services() []grid.Service {
	var services []grid.Service
	for bus, kw := range m.nominal.PKW {
		if kw != 0 {
			services = append(services, grid.Service{Bus: m.ids[bus], KW: kw})
		}
	}
	return services
}

// SolveNear ignores the nearby solution, since the sweep converges quickly from any start.
func (s *solver) SolveNear(n int, _ grid.Solver) error { return s.Solve(n) }

func (s *solver) SetPositions([]int)      {}
func (s *solver) Unbalance(int) []float64 { return nil }
func (s *solver) Calls() []grid.Call      { return nil }
