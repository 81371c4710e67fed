// Package grid is a feeder as the handlers see it: buses, lines and a power
// flow, whatever kind of solver stands behind them.
//
// Buses and lines are numbered from 0, in the order of [Model.Buses] and
// [Model.Lines]. Power is in kW and kvar, positive when consumed.
package grid

// A Model describes a feeder. It is immutable, and safe to share.
// Callers must not modify the slices it returns.
type Model interface {
	// Buses returns the ID of every bus. A three-phase model may list each
	// phase of a bus as a bus of its own.
	Buses() []string
	// Index returns the number of the bus with an ID.
	Index(bus string) (int, bool)
	// Lines returns the lines and transformers that are in service.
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
	RatingKVA float64 // at nominal voltage; 0 if it has none
}

// A Quantity is the voltage of a bus or the loading of a line.
type Quantity struct {
	Line  bool
	Index int
}

// Tolerances for [Solver.SetTolerance], in p.u.
const (
	DefaultTolerancePU  = 1e-9
	SamplingTolerancePU = 1e-6 // ample for Monte Carlo, and faster
)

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
	// Solve solves the first n samples, leaving P and Q as they are. The result
	// never depends on an earlier solve, and on a sample's neighbours only
	// within the tolerance. A sample without a solution gets NaN results and
	// leaves the others valid; the error is a [*DivergedError].
	Solve(n int) error

	// Voltage returns the row of a bus's voltage magnitude in p.u.
	Voltage(bus int) []float64
	// Loading returns the row of a line's current, as a share of its rated
	// current. It is 0 for a line without a rating.
	Loading(line int) []float64
	// LossKW returns the power lost in all lines.
	LossKW(sample int) float64

	// Sensitivity fills dP and dQ with the change of q per kW and per kvar
	// consumed at every bus. It is linearised at sample 0 of the last Solve,
	// which must have had a solution, and takes time linear in the buses.
	Sensitivity(q Quantity, dP, dQ []float64)
	// Effect fills dVoltage and dLoading with the change of every voltage and
	// loading when the load changes by dP and dQ, linearised as Sensitivity is.
	// Either output may be nil.
	Effect(dP, dQ []float64, dVoltage, dLoading []float64)
}
