package deferral

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// states is the length of x = (n − n*, m − m*, ρ, dρ/dt).
const states = 4

// plant is the loads, linearised at their equilibrium, together with the signal's filter. With
// ũ = u − u* and e the tracking error in kW,
//
//	dx = (Ax + B2 ũ) dt + B1 dW,  e = cᵀx + d ũ.
type plant struct {
	a, b1 *mat.Dense
	b2, c *mat.VecDense
	d     float64
}

func (p Problem) plant() plant {
	const u = NominalLevel
	eq, tau, laxity := p.Equilibrium(), p.ServiceS, p.LaxityS
	n, omega := eq.Flexible, p.Spectrum.Cutoff
	// Each kind of event is a noise whose intensity is its rate.
	arrive, finish := math.Sqrt(p.ArrivalsPerS), math.Sqrt(n*u/tau)
	expire, finishUrgent := math.Sqrt(n*(1-u)/laxity), math.Sqrt(eq.Urgent/tau)
	return plant{
		a: mat.NewDense(states, states, []float64{
			-p.turnover(), 0, 0, 0,
			(1 - u) / laxity, -1 / tau, 0, 0,
			0, 0, 0, 1,
			0, 0, -omega * omega, -2 * p.Spectrum.Damping * omega,
		}),
		b1: mat.NewDense(states, 5, []float64{
			arrive, -finish, -expire, 0, 0,
			0, 0, expire, -finishUrgent, 0,
			0, 0, 0, 0, 0,
			0, 0, 0, 0, p.Spectrum.Gain * omega * omega,
		}),
		b2: mat.NewVecDense(states, []float64{n/laxity - n/tau, -n / laxity, 0, 0}),
		c:  mat.NewVecDense(states, []float64{-p.RatedKW * u, -p.RatedKW, p.Theta * eq.PowerKW, 0}),
		d:  -p.RatedKW * n,
	}
}
