package meters

import (
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/grid"
)

// flow is the power flow of the newest load and control positions. It solves again only when they differ
// from those of its last solution, so it needs no notice when the State is replaced.
type flow struct {
	grid.Solver
	state     *State
	positions []int // the solver's
	current   bool  // whether the solver's results belong to its load and positions
	err       error
	solves    int
}

func newFlow(m grid.Model, s *State) flow { return flow{Solver: m.NewSolver(1), state: s} }

// solve brings the results up to date, and fails if the load has no solution.
func (f *flow) solve(buses []Bus) error {
	for i := range buses {
		if b, p, q := &buses[i], f.P(i), f.Q(i); p[0] != b.PKW || q[0] != b.QKVAr {
			p[0], q[0], f.current = b.PKW, b.QKVAr, false
		}
	}
	if f.moved() {
		f.reset()
	}
	if !f.current {
		f.current, f.err = true, f.Solve(1)
		f.solves++
	}
	return f.err
}

// solveFlow solves the power flow of the newest load, unless that has been done, and reports whether
// there is a solution.
func (p *Picture) solveFlow() bool { return p.flow.solve(p.State.Buses) == nil }

// hasFlow is solveFlow, but is also false unless [Picture.HasPower].
func (p *Picture) hasFlow(now time.Time) bool { return p.HasPower(now) && p.solveFlow() }

// moved reports whether a control's position differs from the solver's.
func (f *flow) moved() bool { return !slices.Equal(f.positions, f.state.Controls.Positions) }

// reset gives the solver the state's positions, and drops its results.
func (f *flow) reset() {
	f.positions, f.current = append(f.positions[:0], f.state.Controls.Positions...), false
	f.SetPositions(f.positions)
}
