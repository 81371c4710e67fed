package violations

import (
	"cmp"

	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/replay/readings"
)

// unconnected is a grid.Model of buses with no lines between them. It has no solver, which
// the feeder's handler needs only once it is sent power.
type unconnected struct {
	buses []string
	index map[string]int
}

// newUnconnected has a bus for each place, and names a place that has no name.
func newUnconnected(places []*readings.Place) unconnected {
	u := unconnected{index: map[string]int{}}
	for i, p := range places {
		p.ID = cmp.Or(p.ID, "meter")
		u.buses, u.index[p.ID] = append(u.buses, p.ID), i
	}
	return u
}

func (u unconnected) Buses() []string         { return u.buses }
func (unconnected) Lines() []grid.Line        { return nil }
func (unconnected) NominalKV(int) float64     { return 0 }
func (unconnected) Parent(int) int            { return -1 }
func (unconnected) NewSolver(int) grid.Solver { return nil }

func (u unconnected) Index(bus string) (int, bool) {
	i, ok := u.index[bus]
	return i, ok
}

func (u unconnected) Nominal() grid.Load {
	return grid.Load{PKW: make([]float64, len(u.buses)), QKVAr: make([]float64, len(u.buses))}
}
