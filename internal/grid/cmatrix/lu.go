package cmatrix

import (
	"math/cmplx"
	"slices"
)

// vanishingPivot is the share of its diagonal entry below which a pivot is only rounding error.
const vanishingPivot = 1e-15

// An LU is a sparse matrix until [LU.Factor] replaces it with its factors. Rows are never
// exchanged, which suits admittance matrices.
type LU struct {
	pattern      *Pattern
	diagonal     []complex128 // once factored, the reciprocals of the pivots
	lower, upper []complex128 // in the places of pattern.later
}

// NewLU returns a matrix of zeros.
func NewLU(p *Pattern) *LU {
	return &LU{p, make([]complex128, len(p.order)), make([]complex128, len(p.later)), make([]complex128, len(p.later))}
}

// Reset makes it a matrix of zeros again.
func (f *LU) Reset() {
	clear(f.diagonal)
	clear(f.lower)
	clear(f.upper)
}

// Add adds to an entry, which must be in the pattern.
func (f *LU) Add(i, j int, value complex128) {
	p := f.pattern
	place := func(first, second int) int {
		return p.start[first] + slices.Index(p.later[p.start[first]:p.start[first+1]], second)
	}
	switch {
	case i == j:
		f.diagonal[i] += value
	case p.rank[i] < p.rank[j]:
		f.upper[place(i, j)] += value
	default:
		f.lower[place(j, i)] += value
	}
}

// Factor factors the matrix. If it is singular, Factor returns false, and an unknown that the matrix
// doesn't determine.
func (f *LU) Factor() (undetermined int, ok bool) {
	p, original := f.pattern, slices.Clone(f.diagonal)
	for _, k := range p.order {
		usable := cmplx.Abs(f.diagonal[k]) > vanishingPivot*cmplx.Abs(original[k])
		if !usable {
			return k, false
		}
		f.diagonal[k] = 1 / f.diagonal[k]
		for a := p.start[k]; a < p.start[k+1]; a++ {
			f.lower[a] *= f.diagonal[k]
			for b := p.start[k]; b < p.start[k+1]; b++ {
				f.Add(p.later[a], p.later[b], -f.lower[a]*f.upper[b])
			}
		}
	}
	return 0, true
}

// SolvePorts solves for several right-hand sides at once. x holds width values for each unknown
// in turn: on entry the right-hand sides, which are zero except at ports, and on return the
// solutions at the ports.
func (f *LU) SolvePorts(x []complex128, width int) {
	p := f.pattern
	for _, k := range p.core {
		known := x[k*width:][:width]
		for a := p.start[k]; a < p.start[k+1]; a++ {
			subtract(x[p.later[a]*width:], f.lower[a], known)
		}
	}
	f.substituteBack(p.core, x, width)
}

// SolveRest completes the solutions that [LU.SolvePorts] left in x.
func (f *LU) SolveRest(x []complex128, width int) { f.substituteBack(f.pattern.rest, x, width) }

// ClearPorts zeroes what [LU.SolvePorts] left in x.
func (f *LU) ClearPorts(x []complex128, width int) {
	for _, k := range f.pattern.core {
		clear(x[k*width:][:width])
	}
}

func (f *LU) substituteBack(unknowns []int, x []complex128, width int) {
	p := f.pattern
	for _, k := range slices.Backward(unknowns) {
		row := x[k*width:][:width]
		for a := p.start[k]; a < p.start[k+1]; a++ {
			subtract(row, f.upper[a], x[p.later[a]*width:][:width])
		}
		reciprocal := f.diagonal[k]
		for i := range row {
			row[i] *= reciprocal
		}
	}
}

// subtract takes factor times x from the start of y.
func subtract(y []complex128, factor complex128, x []complex128) {
	y = y[:len(x)]
	for i, value := range x {
		y[i] -= factor * value
	}
}
