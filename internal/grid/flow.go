package grid

import "math"

// Limits bound the safe states of a feeder.
type Limits struct {
	MinVoltagePU, MaxVoltagePU float64
	MaxLoading                 float64 // as a share of rated current
	MaxUnbalance               float64 // negative- over positive-sequence voltage; 0 for no limit
}

// Hold reports whether a state is within the limits. One without a solution is not.
func (l Limits) Hold(e Extremes) bool {
	balanced := l.MaxUnbalance == 0 || e.MaxUnbalance <= l.MaxUnbalance
	return e.MinVoltagePU >= l.MinVoltagePU && e.MaxVoltagePU <= l.MaxVoltagePU && e.MaxLoading <= l.MaxLoading && balanced
}

// Extremes are the worst values of one state of a feeder, and where they are.
type Extremes struct {
	MinVoltagePU, MaxVoltagePU float64
	MinBus, MaxBus             int
	MaxLoading                 float64
	MaxLine                    int // -1 if no rated line carries current
	MaxUnbalance               float64
	UnbalancedBus              int // among [Model.ThreePhaseBuses]; it means nothing if MaxUnbalance is 0
}

// A Flow solves one load at a time. Results are sample 0 of its Solver.
type Flow struct {
	Solver
	buses, lines, threePhase int
}

// NewFlow returns a Flow for a model.
func NewFlow(m Model) *Flow {
	return &Flow{Solver: m.NewSolver(1), buses: len(m.Buses()), lines: len(m.Lines()), threePhase: len(m.ThreePhaseBuses())}
}

// Run solves a load. If it has no solution, the extremes are NaN and the error
// is a [*DivergedError].
func (f *Flow) Run(load Load) (Extremes, error) {
	for bus := range f.buses {
		f.P(bus)[0], f.Q(bus)[0] = load.PKW[bus], load.QKVAr[bus]
	}
	if err := f.Solve(1); err != nil {
		nan := math.NaN()
		return Extremes{MinVoltagePU: nan, MaxVoltagePU: nan, MaxLoading: nan, MaxUnbalance: nan, MaxLine: -1}, err
	}
	e := Extremes{MinVoltagePU: math.Inf(1), MaxLine: -1}
	for bus := range f.buses {
		v := f.Voltage(bus)[0]
		if v < e.MinVoltagePU {
			e.MinVoltagePU, e.MinBus = v, bus
		}
		if v > e.MaxVoltagePU {
			e.MaxVoltagePU, e.MaxBus = v, bus
		}
	}
	for line := range f.lines {
		if loading := f.Loading(line)[0]; loading > e.MaxLoading {
			e.MaxLoading, e.MaxLine = loading, line
		}
	}
	for i := range f.threePhase {
		if unbalance := f.Unbalance(i)[0]; unbalance > e.MaxUnbalance {
			e.MaxUnbalance, e.UnbalancedBus = unbalance, i
		}
	}
	return e, nil
}
