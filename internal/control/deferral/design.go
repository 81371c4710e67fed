package deferral

import (
	"cmp"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/gridloop/gridloop/internal/control/riccati"
)

// Controller is the optimal state feedback u = u* − F (n − n*, m − m*, ρ, dρ/dt).
type Controller struct {
	F [states]float64
	// J2 is the predicted cost E[(k1 e)² + (u − u*)²], and K1 is k1, per kW of the error e.
	J2, K1 float64
	// Law is the same feedback in terms of power.
	Law Law
}

// Design returns the controller that minimises J2. With k2² = 1 + (k1 d)², the cost over k2² is
//
//	(ũ + sᵀx)² + xᵀQx,  s = (k1/k2)² d c,  Q = (k1/k2²)² ccᵀ.
//
// If X solves the Riccati equation of (A − B2 sᵀ, B2, Q), then F = B2ᵀX + sᵀ and
// J2 = k2² trace(B1ᵀ X B1). These are the paper's equations 20 to 22, with two corrections. In its equation
// 21, the matrix to the right of X is Â, without a transpose. In 22, the transpose belongs on the first
// factor. The paper's own costs come out with time in seconds, and with θ = 0.66 rather than 2/3.
func Design(p Problem) (Controller, error) {
	p.Theta = cmp.Or(p.Theta, p.MaxTheta())
	if err := p.validate(); err != nil {
		return Controller{}, err
	}
	g, eq := p.plant(), p.Equilibrium()
	k1, k2Squared := p.Weight/(p.RatedKW*eq.Flexible), 1+p.Weight*p.Weight

	var (
		s, f    mat.VecDense
		a, cost mat.Dense
		q       mat.SymDense
	)
	s.ScaleVec(k1*k1*g.d/k2Squared, g.c)
	a.RankOne(g.a, -1, g.b2, &s)
	q.SymOuterK(k1*k1/(k2Squared*k2Squared), g.c)
	x, err := riccati.Solve(&a, g.b2, &q)
	if err != nil {
		return Controller{}, fmt.Errorf("deferral: %w", err)
	}
	f.MulVec(x, g.b2)
	f.AddVec(&f, &s)
	cost.Product(g.b1.T(), x, g.b1)

	gain := [states]float64(f.RawVector().Data)
	return Controller{F: gain, J2: k2Squared * cost.Trace(), K1: k1, Law: p.law(gain)}, nil
}
