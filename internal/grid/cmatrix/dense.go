// Package cmatrix has the complex matrices of a three-phase network: a small [Dense] one for each element,
// and sparse factors of the whole: [LU] for the admittance matrix, and [BlockLU] for the Jacobian of
// Newton's method.
package cmatrix

import (
	"math/cmplx"
	"slices"
)

// Dense is a square matrix, indexed by row and then column. Its methods leave it unchanged.
type Dense [][]complex128

// New returns the n by n matrix of zeros.
func New(n int) Dense {
	m, cells := make(Dense, n), make([]complex128, n*n)
	for i := range m {
		m[i] = cells[i*n : (i+1)*n]
	}
	return m
}

// Of returns the n by n matrix with the given entries.
func Of(n int, entry func(i, j int) complex128) Dense {
	m := New(n)
	for i := range m {
		for j := range m {
			m[i][j] = entry(i, j)
		}
	}
	return m
}

// Clone returns a copy.
func (m Dense) Clone() Dense { return m.Scaled(1) }

// Scaled returns m times a factor.
func (m Dense) Scaled(factor complex128) Dense {
	return Of(len(m), func(i, j int) complex128 { return m[i][j] * factor })
}

// Plus returns the sum of two matrices of one size.
func (m Dense) Plus(other Dense) Dense {
	return Of(len(m), func(i, j int) complex128 { return m[i][j] + other[i][j] })
}

// Finite reports whether no entry is NaN or infinite.
func (m Dense) Finite() bool {
	for _, row := range m {
		if slices.ContainsFunc(row, cmplx.IsNaN) || slices.ContainsFunc(row, cmplx.IsInf) {
			return false
		}
	}
	return true
}

// Without returns m less row and column k.
func (m Dense) Without(k int) Dense {
	skip := func(i int) int {
		if i >= k {
			return i + 1
		}
		return i
	}
	return Of(len(m)-1, func(i, j int) complex128 { return m[skip(i)][skip(j)] })
}

// Kron eliminates row and column k. Of an impedance matrix, that leaves the impedances of the
// other conductors when conductor k is grounded at both ends.
func (m Dense) Kron(k int) Dense {
	return Of(len(m), func(i, j int) complex128 { return m[i][j] - m[i][k]*m[k][j]/m[k][k] }).Without(k)
}

// Inverse inverts m by Gauss-Jordan elimination. The inverse of a singular matrix is not
// [Dense.Finite].
func (m Dense) Inverse() Dense {
	a, inverse := m.Clone(), New(len(m))
	for i := range inverse {
		inverse[i][i] = 1
	}
	for k := range a {
		largest := k
		for i := k + 1; i < len(a); i++ {
			if cmplx.Abs(a[i][k]) > cmplx.Abs(a[largest][k]) {
				largest = i
			}
		}
		a[k], a[largest] = a[largest], a[k]
		inverse[k], inverse[largest] = inverse[largest], inverse[k]
		pivot := a[k][k]
		for j := range a {
			a[k][j] /= pivot
			inverse[k][j] /= pivot
		}
		for i := range a {
			if i == k {
				continue
			}
			factor := a[i][k]
			for j := range a {
				a[i][j] -= factor * a[k][j]
				inverse[i][j] -= factor * inverse[k][j]
			}
		}
	}
	return inverse
}
