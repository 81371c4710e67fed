package riccati

import (
	"fmt"

	"gonum.org/v1/gonum/mat"
)

// Lyapunov returns the solution X of
//
//	AᵀX + XA + Q = 0.
//
// It fails if two eigenvalues of A sum to zero. The equation is solved as one linear system in
// the n² entries, which suits a dozen states or so.
func Lyapunov(a mat.Matrix, q mat.Symmetric) (*mat.SymDense, error) {
	n := q.SymmetricDim()
	system, rhs := mat.NewDense(n*n, n*n, nil), mat.NewVecDense(n*n, nil)
	for i := range n {
		for j := range n {
			row := system.RawRowView(i*n + j)
			for k := range n {
				row[k*n+j] += a.At(k, i)
				row[i*n+k] += a.At(k, j)
			}
			rhs.SetVec(i*n+j, -q.At(i, j))
		}
	}
	var x mat.VecDense
	if err := x.SolveVec(system, rhs); err != nil {
		return nil, fmt.Errorf("solving a Lyapunov equation: %w", err)
	}
	return symmetric(mat.NewDense(n, n, x.RawVector().Data)), nil
}
