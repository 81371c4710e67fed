package riccati

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"
)

const (
	// signTol is the relative change at which the sign iteration has converged.
	signTol      = 1e-9
	maxSignSteps = 100
)

// stableSubspace returns the X for which [I; X] spans the stable invariant subspace of
//
//	H = [A −G; −Q −Aᵀ],
//
// as the least-squares solution of (sign(H) + I) [I; X] = 0.
func (e equation) stableSubspace() (*mat.SymDense, error) {
	n, _ := e.a.Dims()
	h := mat.NewDense(2*n, 2*n, nil)
	for i := range n {
		for j := range n {
			h.Set(i, j, e.a.At(i, j))
			h.Set(i, n+j, -e.g.At(i, j))
			h.Set(n+i, j, -e.q.At(i, j))
			h.Set(n+i, n+j, -e.a.At(j, i))
		}
	}
	if err := sign(h); err != nil {
		return nil, err
	}
	for i := range 2 * n {
		h.Set(i, i, h.At(i, i)+1)
	}
	var x mat.Dense
	if err := x.Solve(h.Slice(0, 2*n, n, 2*n), h.Slice(0, 2*n, 0, n)); singular(err) {
		return nil, err
	}
	x.Scale(-1, &x)
	return symmetric(&x), nil
}

// sign replaces Z, of order n, with its matrix sign, by Newton's iteration
//
//	Z ← (Z/c + cZ⁻¹)/2,  c = |det Z|^(1/n).
//
// It fails if Z has an eigenvalue on the imaginary axis.
func sign(z *mat.Dense) error {
	n, _ := z.Dims()
	var inverse, next, change mat.Dense
	for range maxSignSteps {
		if err := inverse.Inverse(z); singular(err) {
			return err
		}
		logDet, _ := mat.LogDet(z)
		c := math.Exp(logDet / float64(n))
		inverse.Scale(c/2, &inverse)
		next.Scale(1/(2*c), z)
		next.Add(&next, &inverse)
		change.Sub(&next, z)
		z.Copy(&next)
		if change.Norm(1) <= signTol*z.Norm(1) {
			return nil
		}
	}
	return errors.New("the sign iteration does not converge")
}

// singular reports whether a linear solve gave no result. One that is only ill conditioned will
// do for a first guess, which is refined and checked.
func singular(err error) bool {
	condition, ok := errors.AsType[mat.Condition](err)
	return err != nil && (!ok || math.IsInf(float64(condition), 0))
}
