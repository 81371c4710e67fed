// Package riccati solves the continuous algebraic Riccati and Lyapunov equations of small systems.
package riccati

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/gridloop/gridloop/internal/finite"
)

// The reasons for which Solve fails.
var (
	ErrNoSolution = errors.New("riccati: no stabilising solution")
	ErrInaccurate = errors.New("riccati: residual too large")
)

const (
	// residualTol bounds the residual, relative to the terms of the balanced equation.
	residualTol = 1e-7
	// newtonSteps follow the sign iteration. Each doubles the number of correct digits.
	newtonSteps = 2
)

// Solve returns the stabilising solution X of
//
//	AᵀX + XA − XBBᵀX + Q = 0,
//
// the one for which A − BBᵀX has all its eigenvalues in the left half plane. It exists if (A, B)
// is stabilisable and Q, positive semidefinite, sees every mode of A on the imaginary axis.
//
// The states are rescaled, so their units don't matter. X comes from the sign of the Hamiltonian
// matrix and is refined by Newton's method. The error is ErrNoSolution or ErrInaccurate. Solve
// panics if the shapes disagree.
func Solve(a, b mat.Matrix, q mat.Symmetric) (*mat.SymDense, error) {
	e := equation{a: mat.DenseCopyOf(a), g: product(b, b.T()), q: mat.DenseCopyOf(q)}
	if !finite.All(mat.Sum(e.a) + mat.Sum(e.g) + mat.Sum(e.q)) {
		return nil, fmt.Errorf("%w: a coefficient is not finite", ErrNoSolution)
	}
	scale := e.balance()
	x, err := e.stableSubspace()
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrNoSolution, err)
	}
	for range newtonSteps {
		residual, _ := e.residual(x)
		step, err := Lyapunov(e.closedLoop(x), residual)
		if err != nil {
			return nil, fmt.Errorf("%w: %w", ErrNoSolution, err)
		}
		x.AddSym(x, step)
	}
	if err := e.check(x); err != nil {
		return nil, err
	}
	for i := range scale {
		for j := range i + 1 {
			x.SetSym(i, j, x.At(i, j)/(scale[i]*scale[j]))
		}
	}
	return x, nil
}

// equation is AᵀX + XA − XGX + Q = 0.
type equation struct{ a, g, q *mat.Dense }

// closedLoop returns A − GX.
func (e equation) closedLoop(x mat.Matrix) *mat.Dense {
	loop := product(e.g, x)
	loop.Sub(e.a, loop)
	return loop
}

// residual returns the left-hand side, and the summed norms of its terms.
func (e equation) residual(x mat.Matrix) (*mat.SymDense, float64) {
	xa, xgx := product(x, e.a), product(x, e.g, x)
	var r mat.Dense
	r.Add(xa, xa.T())
	r.Sub(&r, xgx)
	r.Add(&r, e.q)
	return symmetric(&r), 2*xa.Norm(1) + xgx.Norm(1) + e.q.Norm(1)
}

func (e equation) check(x mat.Matrix) error {
	if r, size := e.residual(x); !(r.Norm(1) <= residualTol*size) {
		return fmt.Errorf("%w: %.2g of the terms", ErrInaccurate, r.Norm(1)/size)
	}
	var eigen mat.Eigen
	if !eigen.Factorize(e.closedLoop(x), mat.EigenNone) {
		return fmt.Errorf("%w: the closed loop's poles were not found", ErrNoSolution)
	}
	for _, pole := range eigen.Values(nil) {
		if real(pole) >= 0 {
			return fmt.Errorf("%w: the closed loop has a pole at %.3g", ErrNoSolution, pole)
		}
	}
	return nil
}

func product(factors ...mat.Matrix) *mat.Dense {
	var p mat.Dense
	p.Product(factors...)
	return &p
}

// symmetric returns (M + Mᵀ)/2.
func symmetric(m mat.Matrix) *mat.SymDense {
	n, _ := m.Dims()
	s := mat.NewSymDense(n, nil)
	for i := range n {
		for j := range i + 1 {
			s.SetSym(i, j, (m.At(i, j)+m.At(j, i))/2)
		}
	}
	return s
}
