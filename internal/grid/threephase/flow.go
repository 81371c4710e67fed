package threephase

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/cmatrix"
)

const (
	// maxFlowIterations and maxJacobians are reached only by a load at or beyond the nose of the PV curve.
	maxFlowIterations, maxJacobians = 60, 10
	// A new Jacobian is factored once an iteration moves the voltages by slowRate times as much as the one
	// before, or more.
	slowRate = 0.3
	// An iteration that takes a voltage below collapsedPU is given up as a collapse.
	collapsedPU = 0.3
)

// A flow solves a model by Newton's method. It keeps a Jacobian for as long as that converges quickly, and
// starts with that of the nominal load. The Jacobian holds a linear approximation of each outlet's current,
// and each iteration injects the true current less that approximation.
type flow struct {
	*model
	layout      *layout
	positions   []int // scratch
	tolerancePU float64

	samples int
	p, q    []float64  // a row for each outlet
	results grid.State // a row for each quantity

	// solution has each sample's voltages in turn.
	solution []complex128
	drawing  []int        // the outlets whose currents count in the sample being solved
	across   []complex128 // by outlet
	// own is the Jacobian of a sample that is far from nominal. extraSlope is each outlet's slope in the
	// Jacobian that is in use, less its nominal one.
	own        *cmatrix.BlockLU
	extraSlope []complex128
	tangent    tangent
}

func (m *model) NewSolver(samples int) grid.Solver {
	rows := func(n int) []float64 { return make([]float64, n*samples) }
	n := len(m.outlets)
	f := &flow{
		model: m, tolerancePU: grid.DefaultTolerancePU, samples: samples, positions: make([]int, len(m.controls)),
		p: rows(n), q: rows(n), results: grid.State{rows(n), rows(len(m.lines)), rows(len(m.phaseNodes))},
		solution: make([]complex128, samples*len(m.volts)), drawing: make([]int, 0, n), across: make([]complex128, n), extraSlope: make([]complex128, n),
	}
	f.SetPositions(nil)
	return f
}

func (f *flow) row(rows []float64, i int) []float64 { return rows[i*f.samples:][:f.samples:f.samples] }

func (f *flow) P(bus int) []float64        { return f.row(f.p, bus) }
func (f *flow) Q(bus int) []float64        { return f.row(f.q, bus) }
func (f *flow) Voltage(bus int) []float64  { return f.row(f.results[grid.Voltage], bus) }
func (f *flow) Loading(line int) []float64 { return f.row(f.results[grid.Loading], line) }
func (f *flow) Unbalance(i int) []float64  { return f.row(f.results[grid.Unbalance], i) }
func (f *flow) SetTolerance(pu float64)    { f.tolerancePU = pu }

func (f *flow) voltsOf(sample int) []complex128 {
	return f.solution[sample*len(f.volts):][:len(f.volts)]
}

func (f *flow) SetPositions(positions []int) {
	for i, c := range f.controls {
		f.positions[i] = c.Rest
		if i < len(positions) {
			f.positions[i] = min(max(positions[i], c.Min), c.Max)
		}
	}
	if f.layout == nil || !slices.Equal(f.layout.positions, f.positions) {
		f.layout = f.layoutAt(f.positions)
	}
}

func (f *flow) Solve(n int) error { return f.SolveNear(n, nil) }

func (f *flow) SolveNear(n int, near grid.Solver) error {
	start, _ := near.(*flow)
	var diverged *grid.DivergedError
	for sample := range n {
		volts := f.voltsOf(sample)
		if !f.iterate(sample, volts, start) {
			if diverged == nil {
				diverged = &grid.DivergedError{}
			}
			f.noteCollapse(diverged)
			for node := range volts {
				volts[node] = cmplx.NaN()
			}
		}
		f.collect(sample, volts)
	}
	f.tangent.note(f)
	if diverged != nil {
		return diverged
	}
	return nil
}

// begin lists a sample's drawing outlets with their first voltages, and returns the first Jacobian.
func (f *flow) begin(sample int, near *flow) *cmatrix.BlockLU {
	// A load so small has no slope to speak of.
	const negligibleKVA = 1e-4
	jacobian, start := f.layout.jacobian, f.layout.linear
	if near != nil {
		jacobian, start = near.linearise().jacobian, near.voltsOf(0)
	}
	f.drawing = f.drawing[:0]
	for i := range f.outlets {
		at := i*f.samples + sample
		loadedNear := near != nil && squared(near.tangent.kva[i]) > negligibleKVA*negligibleKVA
		inJacobian := f.nominalAmps[i] != 0 || loadedNear
		if f.p[at] == 0 && f.q[at] == 0 && !inJacobian {
			continue
		}
		f.drawing, f.across[i], f.extraSlope[i] = append(f.drawing, i), f.outlets[i].across(start), 0
		if near != nil {
			_, slope := drawn(real(near.tangent.kva[i]), imag(near.tangent.kva[i]), f.across[i])
			f.extraSlope[i] = slope - f.nominalSlope[i]
		}
	}
	return jacobian
}

// iterate fills volts with a sample's solution, and reports whether there is one. Near may be nil.
func (f *flow) iterate(sample int, volts []complex128, near *flow) bool {
	linear, ground := f.layout.linear, len(volts)-1
	jacobian, jacobians, last := f.begin(sample, near), 0, math.Inf(1)
	for range maxFlowIterations {
		clear(volts)
		for _, i := range f.drawing {
			o, at, u := &f.outlets[i], i*f.samples+sample, f.across[i]
			approximated := f.nominalAmps[i] + f.nominalSlope[i]*cmplx.Conj(u-o.across(f.volts))
			if jacobian != f.layout.jacobian {
				approximated += f.extraSlope[i] * cmplx.Conj(u-o.across(linear))
			}
			extra := complex(f.p[at], -f.q[at])*ampsPerKW(u) - approximated
			volts[o.from] -= extra
			volts[o.to] += extra
		}
		jacobian.Solve(volts)
		volts[ground] = 0

		var moved float64
		for _, i := range f.drawing {
			o := &f.outlets[i]
			u, squaredBase := o.across(linear)+o.across(volts), o.baseVolts*o.baseVolts
			change := squared(u - f.across[i])
			f.across[i] = u
			if !(squared(u) > collapsedPU*collapsedPU*squaredBase) {
				return false
			}
			if change > moved*squaredBase {
				moved = change / squaredBase
			}
		}
		// The moves shrink geometrically, so the rest of them sum to moved × rate/(1 − rate).
		moved = math.Sqrt(moved)
		rate := moved / last
		restIsNegligible := rate > 0 && rate < slowRate && 4*moved*rate <= f.tolerancePU
		if moved <= f.tolerancePU || restIsNegligible {
			for node := range ground {
				volts[node] += linear[node]
			}
			return true
		}
		last = moved
		if rate >= slowRate {
			if jacobians == maxJacobians {
				return false
			}
			jacobian, jacobians, last = f.newJacobian(sample), jacobians+1, math.Inf(1)
		}
	}
	return false
}

// newJacobian factors a sample's own Jacobian, at the voltages that its iteration has reached.
func (f *flow) newJacobian(sample int) *cmatrix.BlockLU {
	if f.own == nil {
		f.own = cmatrix.NewBlockLU(f.pattern)
	}
	f.own.Set(f.layout.unloaded)
	for _, i := range f.drawing {
		_, slope := drawn(f.p[i*f.samples+sample], f.q[i*f.samples+sample], f.across[i])
		f.addSlope(f.own, i, slope)
		f.extraSlope[i] = slope - f.nominalSlope[i]
	}
	f.own.Factor()
	return f.own
}

// noteCollapse counts a sample without a solution, and names the bus at which its last iteration was lowest.
func (f *flow) noteCollapse(e *grid.DivergedError) {
	e.Samples++
	lowest, lowestPU := 0, math.Inf(1)
	for _, i := range f.drawing {
		if pu := magnitude(f.across[i]) / f.outlets[i].baseVolts; pu < lowestPU {
			lowest, lowestPU = i, pu
		}
	}
	if id := f.ids[lowest]; !slices.Contains(e.Buses, id) {
		e.Buses = append(e.Buses, id)
	}
}

func (f *flow) collect(sample int, volts []complex128) {
	for i := range f.outlets {
		o := &f.outlets[i]
		f.results[grid.Voltage][i*f.samples+sample] = magnitude(o.across(volts)) / o.baseVolts
	}
	for i := range f.conductors {
		f.results[grid.Loading][i*f.samples+sample] = magnitude(f.layout.current(i, volts))
	}
	for i, s := range f.phaseNodes {
		positive, negative := s.sequences(volts)
		f.results[grid.Unbalance][i*f.samples+sample] = math.Sqrt(squared(negative) / squared(positive))
	}
}

func (f *flow) LossKW(sample int) float64 { return f.layout.elements.LossKW(f.voltsOf(sample)) }

func (f *flow) Calls() []grid.Call {
	var calls []grid.Call
	for _, a := range f.layout.elements.Pending(f.voltsOf(0)) {
		call := f.call(a)
		if a.Reverse {
			call.Steps = 1 - 2*f.layout.positions[call.Control]
		}
		calls = append(calls, call)
	}
	return calls
}
