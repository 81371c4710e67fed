package meters

import "github.com/gridloop/gridloop/internal/grid"

// flow is the power flow of the newest load. It goes by the load itself, so it
// follows a State that has been replaced.
type flow struct {
	grid.Solver
	current bool // whether the solver's results belong to its load
	err     error
}

// solve brings the results up to date, and fails if the load has no solution.
func (f *flow) solve(buses []Bus) error {
	for i := range buses {
		if b, p, q := &buses[i], f.P(i), f.Q(i); p[0] != b.PKW || q[0] != b.QKVAr {
			p[0], q[0], f.current = b.PKW, b.QKVAr, false
		}
	}
	if !f.current {
		f.current, f.err = true, f.Solve(1)
	}
	return f.err
}
