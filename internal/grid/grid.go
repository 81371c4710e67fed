// Package grid is a feeder as the handlers see it: buses, lines and a power
// flow, whatever kind of solver stands behind them.
//
// Buses and lines are numbered from 0, in the order of [Model.Buses] and
// [Model.Lines]. Power is in kW and kvar, positive when consumed.
package grid

import "strings"

// A Model describes a feeder. It is immutable, and safe to share.
// Callers must not modify the slices it returns.
type Model interface {
	// Buses returns the ID of every bus. A three-phase model lists each phase of a bus as a bus
	// of its own, such as "671.1". Where there is no ground it lists each pair, such as "701.1.2".
	Buses() []string
	// Index returns the number of the bus with an ID.
	Index(bus string) (int, bool)
	// Site says where a bus is.
	Site(bus int) Site
	// Connect returns the buses that carry a load at a place. The phase is "2" for a load on one
	// phase, "1.2" for one between two, and "1.2.3" for a balanced one. Without a phase the load is
	// spread as the place's nominal load is. A balanced model takes no notice of the phase.
	Connect(bus, phase string) (Connection, error)
	// Services returns the places at which the nominal load is connected.
	Services() []Service
	// ThreePhaseBuses returns the places that have an unbalance. A balanced model has none.
	ThreePhaseBuses() []string
	// Controls returns the regulators and capacitors that move by themselves.
	Controls() []Control
	// Lines returns the lines and transformers that are in service. A three-phase model lists
	// each phase of those that have a rating.
	Lines() []Line
	// Nominal returns the load that came with the feeder.
	Nominal() Load
	// NominalKV returns the line-to-line voltage of 1 p.u. at a bus, or 0 if it is not known.
	NominalKV(bus int) float64
	// Parent returns the next bus towards the source, or -1 at a source.
	Parent(bus int) int
	// NewSolver returns a solver with room for so many samples, all without load.
	NewSolver(samples int) Solver
}

// A Line is a line or a transformer.
type Line struct {
	ID        string
	Phase     string  // empty in a balanced model
	RatingKVA float64 // at nominal voltage; 0 if it has none
}

// Name returns the line's ID, followed by its phase as a bus's is.
func (l Line) Name() string {
	if l.Phase == "" {
		return l.ID
	}
	return l.ID + "." + l.Phase
}

// Describe names the line for a reader: "line 1-2", or "transformer t1 (phase 2)". A three-phase
// model's IDs begin with the element's class, as in "transformer.t1".
func (l Line) Describe() string {
	if l.Phase == "" {
		return "line " + l.ID
	}
	return strings.Replace(l.ID, ".", " ", 1) + " (phase " + l.Phase + ")"
}

// NearLimitLoading is how near its limit a line's loading must be to count as near, as a share of its rating.
const NearLimitLoading = 0.05

// Tolerances for [Solver.SetTolerance], in p.u.
const (
	DefaultTolerancePU  = 1e-9
	SamplingTolerancePU = 1e-6 // ample for Monte Carlo, and faster
)

// EffectsWidth is how many changes [Solver.Effects] takes at once.
const EffectsWidth = 8

// A Solver computes the AC power flow for a batch of load samples. It serves
// one goroutine, and allocates nothing unless it returns an error.
//
// The rows it returns hold one value per sample. They belong to the solver and
// stay valid for its life, so callers may keep them.
type Solver interface {
	// P returns the row of a bus's load in kW, for the caller to fill.
	P(bus int) []float64
	// Q returns the row of a bus's load in kvar, for the caller to fill.
	Q(bus int) []float64

	// SetTolerance sets the voltage error that later solves accept, in place
	// of [DefaultTolerancePU].
	SetTolerance(pu float64)
	// SetPositions puts each of the model's controls in a position for later solves. With nil they
	// are at rest, as in a new solver. A position beyond a control's range counts as its end.
	SetPositions(positions []int)
	// Solve solves the first n samples, leaving P and Q as they are. The result
	// never depends on an earlier solve, and on a sample's neighbours only
	// within the tolerance. A sample without a solution gets NaN results and
	// leaves the others valid; the error is a [*DivergedError].
	Solve(n int) error

	// SolveNear is Solve for samples that lie near sample 0 of another solver of the same model, which
	// has a solution for the same positions. It may be much faster. With nil it is Solve.
	SolveNear(n int, near Solver) error

	// Voltage returns the row of a bus's voltage magnitude in p.u.
	Voltage(bus int) []float64
	// Loading returns the row of a line's current, as a share of its rated
	// current. It is 0 for a line without a rating.
	Loading(line int) []float64
	// Unbalance returns the row of the negative- over the positive-sequence voltage, at one of
	// [Model.ThreePhaseBuses].
	Unbalance(i int) []float64
	// LossKW returns the power lost in all lines.
	LossKW(sample int) float64

	// Sensitivity fills dP and dQ with the change of q per kW and per kvar
	// consumed at every bus. It is linearised at sample 0 of the last Solve,
	// which must have had a solution, and takes time linear in the buses.
	Sensitivity(q Quantity, dP, dQ []float64)
	// Effect fills change with that of every quantity when the load changes by dP and dQ,
	// linearised as Sensitivity is. Any of its columns may be nil.
	Effect(dP, dQ []float64, change State)
	// Effects is Effect for up to [EffectsWidth] changes of load, and may be much faster.
	Effects(loads []Load, changes []State)

	// Calls returns the moves that the controls ask for at sample 0 of the last Solve, which must
	// have had a solution.
	Calls() []Call
}
